import type { Transaction } from '../transactions/transaction.js';

// These are classes, not interfaces, so that a decorated handler can import them like any value:
// with isolatedModules and emitDecoratorMetadata, an interface would need "import type".

/** What a handler knows about its job, and can do with it. */
export abstract class JobContext<Result = unknown> {
  abstract readonly id: string;
  abstract readonly task: string;
  /** Counts from 1. */
  abstract readonly attempt: number;
  abstract readonly maxAttempts: number;
  abstract readonly group: string | null;
  abstract readonly metadata: Record<string, unknown>;
  /** Aborts on a timeout, a cancellation, a shutdown that cannot wait, or the loss of the job. */
  abstract readonly signal: AbortSignal;

  /** Stores how far the job has come. Awaiting it is optional: the latest value wins. */
  abstract progress(value: unknown): Promise<void>;

  /**
   * Makes the job's completion commit or roll back with your own writes. It rejects if this attempt
   * no longer owns the job: let that error roll the transaction back.
   */
  abstract completeIn(transaction: Transaction, result?: Result): Promise<void>;
}

/** One of the jobs that a `@BatchTask` handler gets. */
export abstract class BatchJob<Payload = unknown, Result = unknown> extends JobContext<Result> {
  abstract readonly payload: Payload;

  /** Fails this job's attempt, as throwing the error from a handler would. */
  abstract fail(error: unknown): void;
}

/** One of the jobs that `QueueService.consume` gives. */
export abstract class ConsumedJob<Payload = unknown, Result = unknown> extends JobContext<Result> {
  abstract readonly payload: Payload;

  /** Completes the job. Resolves once that is recorded, or known to come too late. */
  abstract complete(result?: Result): Promise<void>;

  /** Fails this attempt, as throwing the error from a handler would. Resolves like `complete`. */
  abstract fail(error: unknown): Promise<void>;
}
