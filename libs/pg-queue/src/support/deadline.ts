import { PgQueueError } from './errors.js';
import { keepNames } from './keep-names.js';
import { clearTimeout, setTimeout } from './real-timers.js';

/** Node fires a longer timer at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const LATE_MS = 250;

/** Something took longer than it was given. */
export class DeadlineError extends PgQueueError {}
keepNames({ DeadlineError });

/**
 * Calls back after any delay, however long. Returns a function that cancels it.
 * Under a test's fake timers, it does so when either real time or the test's clock gets there.
 */
export function after(delayMs: number, callback: () => void): () => void {
  if (!('clock' in globalThis.setTimeout) || delayMs > LONGEST_TIMER_MS) {
    return afterRealTime(delayMs, callback);
  }
  const { clearTimeout: clearFake } = globalThis;
  const cancel = (): void => {
    cancelReal();
    clearFake(fake);
  };
  const fire = (): void => {
    cancel();
    callback();
  };
  const cancelReal = afterRealTime(delayMs, fire);
  const fake = globalThis.setTimeout(fire, delayMs);
  return cancel;
}

function afterRealTime(delayMs: number, callback: () => void): () => void {
  let timer: NodeJS.Timeout;
  const arm = (remainingMs: number): void => {
    timer =
      remainingMs > LONGEST_TIMER_MS
        ? setTimeout(arm, LONGEST_TIMER_MS, remainingMs - LONGEST_TIMER_MS)
        : setTimeout(callback, remainingMs);
  };
  arm(delayMs);
  return () => clearTimeout(timer);
}

/**
 * Rejects with a `DeadlineError` unless the work ends in time. That is real time by default, or a
 * test that advances its clock would cut off the statements in flight.
 *
 * After a blocked event loop, timers fire before sockets are read. So a timer that fires late gives
 * the work a moment more: its answer may have arrived long ago.
 */
export function withDeadline<T>(
  work: Promise<T>,
  deadlineMs: number,
  wait = afterRealTime,
): Promise<T> {
  return new Promise<T>((resolve, reject) => {
    let cancel: () => void;
    const arm = (delayMs: number): void => {
      const dueAt = performance.now() + delayMs;
      cancel = wait(delayMs, () => {
        if (performance.now() - dueAt > LATE_MS) arm(LATE_MS);
        else reject(new DeadlineError(`no answer within ${deadlineMs} ms`));
      });
    };
    arm(deadlineMs);
    work
      .then(resolve, reject)
      .finally(() => cancel())
      .catch(reject);
  });
}

/** Waits for the work, but no longer than the limit. Tells whether it succeeded in that time. */
export function succeedsWithin(work: Promise<unknown>, limitMs: number): Promise<boolean> {
  return withDeadline(work, limitMs, after).then(
    () => true,
    () => false,
  );
}

/** Waits for the delay, or until the signal aborts. Never rejects. */
export function pause(delayMs: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      cancel();
      signal?.removeEventListener('abort', end);
      resolve();
    };
    const cancel = after(delayMs, end);
    if (signal?.aborted) end();
    else signal?.addEventListener('abort', end);
  });
}

/** The delay before try number `tries + 1`: it doubles, less up to a quarter at random. */
export function backoffMs(tries: number, initialMs: number, maxMs: number): number {
  const ceiling = Math.min(initialMs * 2 ** Math.min(tries - 1, 60), maxMs);
  return Math.round(ceiling * (1 - Math.random() / 4));
}
