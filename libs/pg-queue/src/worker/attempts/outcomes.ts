import type { PayloadCodec } from '../../jobs/codec/payload-codec.js';
import { toStoredError } from '../../jobs/stored-error.js';
import { PgQueueError } from '../../support/errors.js';
import { LostResult } from '../../tasks/callee.js';
import { PermanentError, RetryLater } from '../../tasks/handler-errors.js';
import type { Attempt } from './attempt.js';
import type { Outcome } from './sql/settle-jobs.js';

const COMPLETED: Outcome = { state: 'completed' };

/** Gives the job back as if it had not been claimed. */
export function released(attempt: Attempt, delayMs?: number): Outcome {
  const unstarted = attempt.phase === 'waiting';
  const key = unstarted ? attempt.job.freedKey : undefined;
  return { state: 'pending', refund: true, unstarted, delayMs, key };
}

/** The outcome of an attempt whose handler returned. */
export function succeeded(attempt: Attempt, result: unknown, codec: PayloadCodec): Outcome {
  // A handler may return early because of its signal, so returning then proves nothing.
  if (attempt.abortReason) return failed(attempt, attempt.abortReason);
  if (attempt.completesItself) {
    // If its transaction committed, the job is complete and the fence turns this away.
    return failed(
      attempt,
      new PgQueueError('The handler returned, but its completeIn was not committed'),
    );
  }
  if (result === undefined) return COMPLETED;
  try {
    if (result instanceof LostResult) throw result.reason;
    return { state: 'completed', result: codec.encode(result, 'result') };
  } catch (error) {
    // The work is done, and running it again would not help.
    return { state: 'completed', error: toStoredError(error) };
  }
}

/** The outcome of an attempt whose handler threw. */
export function failed(attempt: Attempt, thrown: unknown): Outcome {
  if (attempt.interrupted || attempt.excused) return released(attempt);
  const cause = attempt.abortReason ?? thrown;
  if (isInstance(cause, RetryLater)) return released(attempt, cause.delayMs);
  const error = toStoredError(cause);
  if (
    isInstance(cause, PermanentError) ||
    attempt.hopeless ||
    attempt.job.attempt >= attempt.maxAttempts
  ) {
    return { state: 'failed', error };
  }
  return {
    state: 'pending',
    error,
    delayMs: attempt.policy.retryDelayMs(attempt.job.attempt, cause),
  };
}

/** Even `instanceof` throws for some things that can be thrown, such as a revoked proxy. */
export function isInstance<T>(thrown: unknown, type: new (...args: never[]) => T): thrown is T {
  try {
    return thrown instanceof type;
  } catch {
    return false;
  }
}
