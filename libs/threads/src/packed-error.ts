import {
  InvalidOptionError,
  InvalidPayloadError,
  JobCancelledError,
  JobLostError,
  JobTimeoutError,
  PermanentError,
  PgQueueError,
  RetryLater,
} from '../../pg-queue/src/index.js';
import { HANDLER_ERROR, toStoredError } from '../../pg-queue/src/internal.js';
import type { StoredError } from '../../pg-queue/src/internal.js';

/** Anything that was thrown, as plain data. Unpacked, it is stored just as the original would be. */
export interface PackedError {
  stored: StoredError;
  /** What it asks of the queue. */
  kind?: 'PermanentError' | 'RetryLater';
  /** Its own strings, numbers and booleans, for interceptors and `backoff` functions to read. */
  fields?: Record<string, unknown>;
}

/** Those that stay instances of their classes. */
const QUEUE_ERRORS = [
  PgQueueError,
  InvalidOptionError,
  InvalidPayloadError,
  JobCancelledError,
  JobLostError,
  JobTimeoutError,
];

/** Never throws. */
export function packError(thrown: unknown): PackedError {
  const stored = toStoredError(thrown);
  if (typeof thrown !== 'object' || thrown === null) return { stored };
  try {
    const kind = Reflect.get(thrown, HANDLER_ERROR) as PackedError['kind'];
    const fields = Object.entries(Object.getOwnPropertyDescriptors(thrown))
      .filter(([, { enumerable, value }]) => enumerable && isScalar(value))
      .map(([key, { value }]) => [key, value as unknown] as const);
    return { stored, kind, fields: Object.fromEntries(fields) };
  } catch {
    return { stored };
  }
}

/** An error that reads like the one that was packed. */
export function unpackError({ stored, kind, fields }: PackedError): Error {
  const type = QUEUE_ERRORS.find(({ name }) => name === stored.name) ?? Error;
  const blank =
    kind === 'RetryLater' ? new RetryLater(0) : kind ? new PermanentError() : new type('');
  return fill(Object.assign(blank, fields), stored);
}

/** The outermost stack holds those of the causes already. */
function fill(error: Error, report: StoredError): Error {
  const { name, message, stack, code, cause, errors } = report;
  const { errorCount, ...details } = report.details ?? {};
  const inner = (one: StoredError): Error => fill(new Error(), one);
  const members = errors?.map(inner) ?? [];
  if (typeof errorCount === 'number') members.length = errorCount;
  return Object.assign(
    error,
    details,
    { name, message, stack },
    code !== undefined && { code },
    cause && { cause: inner(cause) },
    members.length > 0 && { errors: members },
  );
}

function isScalar(value: unknown): boolean {
  return ['string', 'number', 'boolean', 'bigint'].includes(typeof value);
}
