import type { Duration } from '../support/duration.js';
import type { InputOf, TaskName } from '../tasks/define-task.js';
import type { TransactionOptions } from '../transactions/transaction.js';

/** Makes an enqueue find an existing job of the same task and key, instead of adding another. */
export interface UniqueOptions {
  key: string;
  /** `'replace'` gives a waiting job the new payload and options. Default: `'keep'`. */
  onConflict?: 'keep' | 'replace';
  /** The key is held until the job first starts (`'pending'`, the default) or until it ends. */
  while?: 'pending' | 'active';
}

/** The options of one job. */
export interface JobOptions {
  /** How long from now, by the database's clock, the job waits. */
  delay?: Duration;
  runAt?: Date;
  /** A job that has not started this long from now is cancelled. */
  expireIn?: Duration;
  /** Higher runs first. Default: 0. */
  priority?: number;
  /** Comes before the handler's own. */
  maxAttempts?: number;
  /** Given to the handler, and searchable through `JobsRepository`. */
  metadata?: Record<string, unknown>;
  /** The tenant, account or other key that the task's `perGroup` option applies to. */
  group?: string;
  unique?: string | UniqueOptions;
}

/** The options of `enqueue`. */
export interface EnqueueOptions extends JobOptions, TransactionOptions {}

/** The arguments of `enqueue` after the task. The payload is optional only if it may be undefined. */
export type EnqueueArguments<Task> =
  undefined extends InputOf<Task>
    ? [payload?: InputOf<Task>, options?: EnqueueOptions]
    : [payload: InputOf<Task>, options?: EnqueueOptions];

/** One job for `enqueueMany`. */
export type JobRequest<Task extends TaskName = TaskName> = Task extends unknown
  ? JobOptions & { task: Task } & (undefined extends InputOf<Task>
        ? { payload?: InputOf<Task> }
        : { payload: InputOf<Task> })
  : never;

/** The jobs of `enqueueMany`, each checked against its own task. */
export type CheckedRequests<Requests extends readonly { task: TaskName }[]> = {
  readonly [Index in keyof Requests]: CheckedRequest<Requests[Index]>;
};

type CheckedRequest<Request> = Request extends { task: infer Task extends TaskName }
  ? JobRequest<Task>
  : never;
