import type { StandardSchemaV1 } from '@standard-schema/spec';
import { readRetention } from '../jobs/retention.js';
import type { RetentionTimes } from '../jobs/retention.js';
import { checkInteger, checkKeys, checkName, optional, refuse } from '../support/checks.js';
import { backoffMs } from '../support/deadline.js';
import { toMilliseconds, toWaitMs } from '../support/duration.js';
import { repeatLog } from '../support/repeat-log.js';
import { reasonOf, show } from '../support/text.js';
import { readCron } from './cron/cron-rule.js';
import type { CronRule } from './cron/cron-rule.js';
import { nameOf, schemaOf } from './define-task.js';
import type { TaskDefinition, TaskName } from './define-task.js';
import { readGroupLimits, readLimits } from './limits.js';
import type { GroupLimits, Limits } from './limits.js';
import type { BatchTaskOptions, TaskOptions } from './task.options.js';

/** The keys of `TaskOptions`. */
export const TASK_OPTION_KEYS: readonly (keyof TaskOptions)[] = [
  'pool',
  'concurrency',
  'maxAttempts',
  'backoff',
  'timeout',
  'globalConcurrency',
  'rateLimit',
  'perGroup',
  'onFailure',
  'retention',
  'cron',
];

/** The keys of `BatchTaskOptions`. */
export const BATCH_OPTION_KEYS = [...TASK_OPTION_KEYS, 'size', 'wait'];

const INITIAL_BACKOFF_MS = 1000;
const MAX_BACKOFF_MS = 3_600_000;

/** How a task's jobs are run: its options, checked and with defaults. */
export class TaskPolicy {
  readonly name: string;
  readonly schema: StandardSchemaV1 | undefined;
  readonly pool: string | undefined;
  readonly maxAttempts: number;
  readonly timeoutMs: number | undefined;
  readonly batch: { size: number; waitMs: number } | undefined;
  /** As the code has them. `Rules` has those in force. */
  readonly limits: Limits;
  readonly perGroup: GroupLimits | undefined;
  readonly onFailure: string | undefined;
  readonly retention: Partial<RetentionTimes> | undefined;
  readonly cron: CronRule | undefined;
  /** The wait before the retry that follows a failed attempt. Never throws. */
  readonly retryDelayMs: (attempt: number, error: unknown) => number;

  constructor(task: TaskName, options: TaskOptions = {}, batched = false) {
    checkKeys('the task options', options, batched ? BATCH_OPTION_KEYS : TASK_OPTION_KEYS);
    this.name = nameOf(task);
    this.schema = schemaOf(task);
    this.pool = optional(checkName, 'pool', options.pool);
    this.maxAttempts = checkInteger('maxAttempts', options.maxAttempts ?? 20);
    this.timeoutMs =
      options.timeout === false
        ? undefined
        : toMilliseconds('timeout', options.timeout ?? '15m', 1);
    this.batch = batched ? readBatch(options as BatchTaskOptions) : undefined;
    this.limits = readLimits(options);
    this.perGroup = readGroupLimits(options.perGroup);
    const onFailure = optional(checkTask, 'onFailure', options.onFailure);
    // `taskDefaults` give it to that task too, whose failures would then never end.
    this.onFailure = onFailure === this.name ? undefined : onFailure;
    this.retention = options.retention === undefined ? undefined : readRetention(options.retention);
    this.cron = readCron(options.cron);
    this.retryDelayMs = readBackoff(this.name, options.backoff ?? {});
  }
}

function checkTask(name: string, task: unknown): string {
  return checkName(
    name,
    typeof task === 'object' && task !== null ? (task as TaskDefinition).name : task,
  );
}

function readBatch({ size, wait }: BatchTaskOptions): TaskPolicy['batch'] {
  return { size: checkInteger('size', size, 1, 10_000), waitMs: toMilliseconds('wait', wait ?? 0) };
}

/** Checks the option `backoff`. */
export function readBackoff(
  task: string,
  backoff: NonNullable<TaskOptions['backoff']>,
): TaskPolicy['retryDelayMs'] {
  if (typeof backoff === 'function') {
    return (attempt, error) => {
      try {
        return toWaitMs('its result', backoff(attempt, error));
      } catch (problem) {
        const cause = reasonOf(problem);
        const line = `The backoff of task ${show(task)} failed, so the default applies: ${cause}`;
        repeatLog.add({ level: 'warn', task, counted: 'failures of its backoff', cause, line });
        return backoffMs(attempt, INITIAL_BACKOFF_MS, MAX_BACKOFF_MS);
      }
    };
  }
  checkKeys('backoff', backoff, ['initial', 'max']);
  const max = optional(toMilliseconds, 'backoff.max', backoff.max);
  const initialMs = toMilliseconds(
    'backoff.initial',
    backoff.initial ?? Math.min(INITIAL_BACKOFF_MS, max ?? Infinity),
  );
  const maxMs = max ?? Math.max(MAX_BACKOFF_MS, initialMs);
  if (maxMs < initialMs) refuse('backoff.max', 'at least backoff.initial', backoff.max);
  return (attempt) => backoffMs(attempt, initialMs, maxMs);
}
