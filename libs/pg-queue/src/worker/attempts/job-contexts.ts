import { JobContext } from '../../tasks/job-context.js';
import type { BatchJob, ConsumedJob } from '../../tasks/job-context.js';
import type { Transaction } from '../../transactions/transaction.js';
import type { Attempt } from './attempt.js';
import type { AttemptService, OpenAttempt } from './attempt.service.js';

/** The `JobContext` of a handler. Its methods are bound, so that handlers can destructure it. */
export class HandlerJob extends JobContext {
  readonly id: string;
  readonly task: string;
  readonly attempt: number;
  readonly maxAttempts: number;
  readonly group: string | null;
  readonly metadata: Record<string, unknown>;
  readonly progress: JobContext['progress'];
  readonly completeIn: JobContext['completeIn'];
  readonly #attempt: Attempt;

  constructor({ attempt, metadata }: OpenAttempt, attempts: AttemptService) {
    super();
    this.#attempt = attempt;
    this.id = attempt.job.id;
    this.task = attempt.policy.name;
    this.attempt = attempt.job.attempt;
    this.maxAttempts = attempt.maxAttempts;
    this.group = attempt.job.group;
    this.metadata = metadata;
    this.progress = (value: unknown) => attempts.saveProgress(attempt, value);
    this.completeIn = (transaction: Transaction, result?: unknown) =>
      attempts.completeIn(attempt, transaction, result);
  }

  /** For a `Runner`, which is given a job and works with its attempt. */
  static attemptOf(job: HandlerJob): Attempt {
    return job.#attempt;
  }

  get signal(): AbortSignal {
    return this.#attempt.signal;
  }
}

/** A job for a batch handler. Its failure is recorded at once, whatever becomes of the batch. */
export function toBatchJob(open: OpenAttempt, attempts: AttemptService): BatchJob {
  return Object.assign(new HandlerJob(open, attempts), {
    payload: open.payload,
    fail: (error: unknown) => attempts.fail(open.attempt, error),
  });
}

/** A job for a pull consumer. */
export function toConsumedJob(open: OpenAttempt, attempts: AttemptService): ConsumedJob {
  return Object.assign(new HandlerJob(open, attempts), {
    payload: open.payload,
    complete: (result?: unknown) =>
      new Promise<void>((written) => attempts.succeed(open.attempt, result, written)),
    fail: (error: unknown) =>
      new Promise<void>((written) => attempts.fail(open.attempt, error, written)),
  });
}
