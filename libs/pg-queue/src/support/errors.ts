import { keepNames } from './keep-names.js';

/** The base of every error that the queue raises, so that one `instanceof` catches them all. */
export class PgQueueError extends Error {
  constructor(message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.name = new.target.name;
  }
}

/** An option or argument is unknown or impossible. Nothing was sent to the database. */
export class InvalidOptionError extends PgQueueError {}

/** A payload, result, progress value or metadata cannot be stored, or fails its task's schema. */
export class InvalidPayloadError extends PgQueueError {}

/** The connection failed before the database answered an enqueue: the jobs may or may not exist. */
export class EnqueueUncertainError extends PgQueueError {}

/** An attempt ran past its task's `timeout`. */
export class JobTimeoutError extends PgQueueError {}

/** The job was cancelled. */
export class JobCancelledError extends PgQueueError {}

/** This attempt no longer owns its job, which may be running elsewhere. */
export class JobLostError extends PgQueueError {}

/** There is no job with this id: it never existed, is not committed yet, or was deleted. */
export class JobNotFoundError extends PgQueueError {}

/** The job that `waitFor` or a workflow waited for failed for good. Its `cause` is the job's last `JobError`. */
export class JobFailedError extends PgQueueError {}

/** A workflow's step failed for good. Its `cause` describes the last error, as a `JobError` does. */
export class StepFailedError extends PgQueueError {}

/** `waitFor` or `waitUntilIdle` gave up at its `timeout`. The jobs themselves go on. */
export class WaitTimeoutError extends PgQueueError {}

keepNames({
  PgQueueError,
  InvalidOptionError,
  InvalidPayloadError,
  EnqueueUncertainError,
  JobTimeoutError,
  JobCancelledError,
  JobLostError,
  JobNotFoundError,
  JobFailedError,
  StepFailedError,
  WaitTimeoutError,
});
