import { checkName } from '../support/checks.js';
import { InvalidPayloadError } from '../support/errors.js';
import { isStorable, show } from '../support/text.js';

/** `pg_notify` refuses a longer name, and LISTEN would silently cut it. */
const MAX_CHANNEL_BYTES = 63;
const PAYLOAD_LIMIT_BYTES = 8000;

/** Checks for a name that PostgreSQL takes as a channel. */
export function checkChannel(channel: unknown): void {
  checkName(`A channel name (1 to ${MAX_CHANNEL_BYTES} bytes)`, channel, MAX_CHANNEL_BYTES);
}

/** Checks for text that PostgreSQL delivers unchanged. */
export function checkPayload(payload: unknown): void {
  const refuse = (rule: string): never => {
    throw new InvalidPayloadError(`The payload of a notification must ${rule}`);
  };
  if (typeof payload !== 'string') return refuse(`be a string, but is ${show(payload)}`);
  if (!isStorable(payload)) refuse('be free of NUL and of half surrogate pairs');
  const bytes = Buffer.byteLength(payload);
  if (bytes >= PAYLOAD_LIMIT_BYTES) {
    refuse(
      `be under ${PAYLOAD_LIMIT_BYTES} bytes, but has ${bytes}. Send the id of a row instead.`,
    );
  }
}
