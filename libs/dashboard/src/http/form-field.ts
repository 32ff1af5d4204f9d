import { Readable } from 'node:stream';
import { InvalidPayloadError } from '../../../pg-queue/src/index.js';
import type { DashboardRequest } from '../dashboard.options.js';

/** As much as Fastify takes by default. */
const MAX_BYTES = 1024 * 1024;

/**
 * The one field of a form that was sent as plain text. Fastify has read that body already, and on
 * Express it is still to be read unless the app has a parser for text.
 */
export async function readFormField(request: DashboardRequest, name: string): Promise<string> {
  const { body } = request as { body?: unknown };
  const text =
    typeof body === 'string' || Buffer.isBuffer(body) ? body.toString() : await read(request);
  if (!text.startsWith(`${name}=`))
    throw new InvalidPayloadError(`The request's body must be plain text that starts "${name}="`);
  return text.slice(name.length + 1).trimEnd();
}

async function read(request: object): Promise<string> {
  if (!(request instanceof Readable) || !request.readable) return '';
  const chunks: Buffer[] = [];
  let bytes = 0;
  // It is read to its end, since leaving the loop would close the connection before the answer.
  for await (const chunk of request as AsyncIterable<Buffer>) {
    if ((bytes += chunk.length) <= MAX_BYTES) chunks.push(chunk);
  }
  if (bytes > MAX_BYTES) throw new InvalidPayloadError(`The request's body is larger than 1 MiB`);
  return Buffer.concat(chunks).toString();
}
