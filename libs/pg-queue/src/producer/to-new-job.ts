import type { PayloadCodec } from '../jobs/codec/payload-codec.js';
import {
  MAX_INTEGER,
  MAX_KEY_BYTES,
  checkChoice,
  checkDate,
  checkInteger,
  checkKeys,
  checkName,
  refuse,
} from '../support/checks.js';
import { toWaitMs } from '../support/duration.js';
import { InvalidOptionError } from '../support/errors.js';
import { nameOf } from '../tasks/define-task.js';
import type { TaskName } from '../tasks/define-task.js';
import type { JobOptions, UniqueOptions } from './enqueue.options.js';
import type { NewJob } from './sql/new-jobs.js';

/** The keys of `JobOptions`. */
export const JOB_OPTION_KEYS: readonly (keyof JobOptions)[] = [
  'delay',
  'runAt',
  'expireIn',
  'priority',
  'maxAttempts',
  'metadata',
  'group',
  'unique',
];

/**
 * Checks and encodes a job. All that the database would refuse is refused here, because a failed
 * statement would abort the caller's transaction.
 */
export function toNewJob(
  task: TaskName,
  payload: unknown,
  options: JobOptions,
  codec: PayloadCodec,
): NewJob {
  const { delay, runAt, expireIn, priority, maxAttempts, group, unique } = options;
  const name = nameOf(task);
  const payloadJson = codec.encode(payload, 'payload');
  const metadataJson = codec.encodeMetadata(options.metadata);
  const bytes =
    Buffer.byteLength(payloadJson) + (metadataJson ? Buffer.byteLength(metadataJson) : 0);
  if (delay !== undefined && runAt !== undefined)
    throw new InvalidOptionError('Give delay or runAt, not both');

  let json = `"task":${JSON.stringify(name)},"payload":${payloadJson},"bytes":${bytes}`;
  if (metadataJson !== null) json += `,"metadata":${metadataJson}`;
  if (delay !== undefined) json += `,"delay":${toWaitMs('delay', delay)}`;
  if (runAt !== undefined) json += `,"runAt":"${checkDate('runAt', runAt).toISOString()}"`;
  if (expireIn !== undefined) json += `,"expireIn":${checkExpiry(options)}`;
  if (priority !== undefined)
    json += `,"priority":${checkInteger('priority', priority, -MAX_INTEGER)}`;
  if (maxAttempts !== undefined)
    json += `,"maxAttempts":${checkInteger('maxAttempts', maxAttempts)}`;
  if (group !== undefined) json += `,"group":${JSON.stringify(checkName('group', group))}`;
  if (unique !== undefined)
    json += `,${uniqueFields(typeof unique === 'string' ? { key: unique } : unique)}`;
  return { task: name, json: `{${json}}`, unique: unique !== undefined };
}

function checkExpiry({ expireIn, delay }: JobOptions): number {
  const expiryMs = toWaitMs('expireIn', expireIn);
  const delayMs = toWaitMs('delay', delay ?? 0);
  if (delayMs > 0 && expiryMs <= delayMs)
    refuse('expireIn', 'longer than delay, since both count from now', expireIn);
  return expiryMs;
}

function uniqueFields(unique: UniqueOptions): string {
  checkKeys('unique', unique, ['key', 'onConflict', 'while']);
  const key = checkName('unique.key', unique.key, MAX_KEY_BYTES);
  const onConflict = checkChoice('unique.onConflict', unique.onConflict ?? 'keep', [
    'keep',
    'replace',
  ]);
  const heldWhile = checkChoice('unique.while', unique.while ?? 'pending', ['pending', 'active']);
  return `"uniqueKey":${JSON.stringify(key)},"replace":${onConflict === 'replace'},"whileActive":${heldWhile === 'active'}`;
}
