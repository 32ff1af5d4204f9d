import type { RetentionOptions } from '../jobs/retention.js';
import type { Duration } from '../support/duration.js';
import type { TaskName } from './define-task.js';

/** At most `limit` starts in any stretch of time of length `per`, across all processes. */
export interface RateLimit {
  limit: number;
  per: Duration;
}

/** The limits of a pool. */
export interface PoolOptions {
  /** Handlers of its tasks running at once in this process, beside `worker.concurrency`. Default: 10. */
  concurrency?: number;
  /** Jobs of its tasks running at once, across all processes. */
  globalConcurrency?: number;
  /** Shared by its tasks. */
  rateLimit?: RateLimit;
}

/** Limits for each `group` of a task. Groups take turns, even with none of these set. */
export interface GroupOptions {
  /** Jobs of one group running at once, across all processes. */
  concurrency?: number;
  rateLimit?: RateLimit;
  /** Runs a group's jobs one at a time, in the order in which they were enqueued. */
  ordered?: boolean;
}

/** What becomes of the ticks that fell while no worker was there to fire them. */
export type CatchUp = 'latest' | 'all' | 'none';

/** Whether a schedule makes a job while its previous one has not ended. */
export type Overlap = 'allow' | 'skip';

/** When a schedule makes its jobs, and what they carry. */
export interface CronOptions<Payload = unknown> {
  /** Five fields, or six with the seconds first. */
  expression: string;
  /** An IANA name, such as `'Europe/Berlin'`. Default: `'UTC'`. */
  timeZone?: string;
  /** `'all'` makes up for the last 100 ticks at most. Default: `'latest'`. */
  catchUp?: CatchUp;
  /** `'skip'` makes no job while the schedule's previous one has not ended. Default: `'allow'`. */
  overlap?: Overlap;
  payload?: Payload;
}

/** `CronOptions` with an interval in place of the expression. */
export interface IntervalOptions<Payload = unknown> extends Omit<
  CronOptions<Payload>,
  'expression' | 'timeZone'
> {
  /** A second or more. Ticks fall on its multiples since 1970 in UTC, so `'1h'` is on the hour. */
  every: Duration;
  expression?: undefined;
}

/** The options of `@Task`. */
export interface TaskOptions {
  /** One of `worker.pools`, whose slots and limits the task then uses. */
  pool?: string;
  /** Handlers of this task running at once in this process. Default: its pool's, or the worker's. */
  concurrency?: number;
  /** Default: 20. A job's own `maxAttempts` comes first. */
  maxAttempts?: number;
  /** The wait before a retry. Default: from `'1s'`, doubling with jitter, up to `'1h'`. */
  backoff?:
    { initial?: Duration; max?: Duration } | ((attempt: number, error: unknown) => Duration);
  /** Aborts `job.signal` and fails the attempt. Default: `'15m'`. */
  timeout?: Duration | false;
  /** Jobs of this task running at once, across all processes. */
  globalConcurrency?: number;
  rateLimit?: RateLimit;
  perGroup?: GroupOptions;
  /** Gets a job with a `JobFailure` as its payload, in the same commit as each final failure. */
  onFailure?: TaskName;
  /** For the states that it names, in place of the module's. */
  retention?: RetentionOptions;
  /** Makes one job at each tick, however many processes run. */
  cron?: string | CronOptions | IntervalOptions;
}

/** The options of `@BatchTask`. `concurrency` counts batches; the other limits count jobs. */
export interface BatchTaskOptions extends TaskOptions {
  /** The most jobs in one batch. */
  size: number;
  /** How long a batch that is not full waits for more. Default: 0. */
  wait?: Duration;
}
