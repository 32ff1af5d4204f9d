import { Injectable } from '@nestjs/common';
import { PayloadCodec } from '../../jobs/codec/payload-codec.js';
import { JobLostError } from '../../support/errors.js';
import { logger } from '../../support/outage-log.js';
import { reasonOf, show } from '../../support/text.js';
import type { Transaction } from '../../transactions/transaction.js';
import { Transactions } from '../../transactions/transactions.js';
import type { Attempt } from './attempt.js';
import { describe } from './report-outcome.js';
import { JOB_IS_GONE, completeJobInTransaction } from './sql/complete-job-in-transaction.js';
import { THIS_PROCESS } from './sql/fragments.js';

/** Completes jobs in their handlers' transactions, and keeps the queue's own writes out of their way. */
@Injectable()
export class TransactionalCompletion {
  private readonly tasksWithLateProgress = new Set<string>();
  private readonly excusedErrors = new WeakSet<object>();

  constructor(
    private readonly transactions: Transactions,
    private readonly codec: PayloadCodec,
  ) {}

  /** Whether the attempt's progress has to wait for its outcome. */
  holdsBackProgress({ policy }: Attempt): boolean {
    return this.tasksWithLateProgress.has(policy.name);
  }

  /** Whether the queue itself caused an error, which then fails the rest of a batch too. */
  excuses(error: unknown): boolean {
    return this.excusedErrors.has(error as object);
  }

  /** Rejects unless the job is complete as soon as the transaction commits. */
  async complete(attempt: Attempt, given: Transaction, result: unknown): Promise<void> {
    const { id, claim } = attempt.job;
    // Progress that is on its way will find the row locked, so it goes with the completion.
    const { progress } = attempt;
    const params = {
      id,
      claim,
      progress,
      process: THIS_PROCESS,
      result: this.codec.encodeOptional(result, 'result'),
    };
    const transaction = this.transactions.of(given);
    if (attempt.phase === 'running' && !attempt.abortReason) {
      attempt.completesItself = true;
      const rows = await this.transactions
        .write(transaction, { write: completeJobInTransaction, params })
        .catch((error: unknown) => {
          if (reasonOf(error).includes(JOB_IS_GONE)) return [];
          if (attempt.progressWrite && isSerializationFailure(error)) this.excuse(attempt, error);
          throw error;
        });
      if (rows.length > 0) return;
    }
    throw new JobLostError(
      `${describe(attempt)} cannot be completed: this attempt no longer owns it`,
      { cause: attempt.abortReason },
    );
  }

  /**
   * Above READ COMMITTED, a transaction cannot update a row that has changed since it began. The change
   * was the queue's, so it costs no attempt, and it is not made again.
   */
  private excuse(attempt: Attempt, error: unknown): void {
    attempt.excused = true;
    this.excusedErrors.add(error as object);
    this.holdBackProgress(attempt);
  }

  /** For an attempt whose transaction failed to serialize, which its progress may have caused. */
  holdBackProgress(attempt: Attempt): void {
    if (!attempt.progressWrite || this.holdsBackProgress(attempt)) return;
    this.tasksWithLateProgress.add(attempt.policy.name);
    logger.warn(
      `Task ${show(attempt.policy.name)} reported progress during the REPEATABLE READ or SERIALIZABLE transaction of ` +
        'its completeIn, which made that fail. The job runs again, and this process now stores the ' +
        "task's progress only when an attempt ends. To see it sooner, await it before the transaction begins.",
    );
  }
}

/** Drizzle and Sequelize wrap the server's error. Prisma has a name for it, or quotes its code. */
export function isSerializationFailure(error: unknown): boolean {
  const { cause, original } = Object(error) as Record<string, unknown>;
  const codes = [error, cause, original].map((one) => (Object(one) as { code?: unknown }).code);
  return (
    codes.some((code) => code === '40001' || code === 'P2034') ||
    /\b(40001|TransactionWriteConflict)\b/.test(reasonOf(error))
  );
}
