import type { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { MAX_INTEGER, checkDate, checkInteger, checkKeys, optional } from '../support/checks.js';
import { toWaitMs } from '../support/duration.js';
import type { Duration } from '../support/duration.js';
import { InvalidOptionError } from '../support/errors.js';
import type { NewValues } from './sql/update-job.js';

/** What `QueueService.update` changes. A part that is left out, or undefined, stays as it is. */
export interface JobUpdate {
  payload?: unknown;
  priority?: number;
  /** From now. */
  delay?: Duration;
  runAt?: Date;
}

const KEYS = ['payload', 'priority', 'delay', 'runAt'] as const;

/** Checks an update as `enqueue` checks a job, apart from the task's schema. */
export function checkUpdate(update: JobUpdate, codec: PayloadCodec): NewValues {
  checkKeys('the update', update, KEYS);
  const { payload, priority, delay, runAt } = update;
  if (KEYS.every((key) => update[key] === undefined))
    throw new InvalidOptionError(`The update changes nothing. Give one of ${KEYS.join(', ')}.`);
  if (delay !== undefined && runAt !== undefined)
    throw new InvalidOptionError('Give delay or runAt, not both');
  return {
    newPayload: codec.encodeOptional(payload, 'payload') ?? undefined,
    priority: priority === undefined ? priority : checkInteger('priority', priority, -MAX_INTEGER),
    delayMs: optional(toWaitMs, 'delay', delay),
    runAt: optional(checkDate, 'runAt', runAt)?.toISOString(),
  };
}
