import { setImmediate } from '../../pg-queue/src/internal.js';

interface Waiter {
  at: number;
  wake: () => void;
}

/**
 * The time of a workflow under test. It stands still while work runs, and otherwise jumps to the end of
 * the nearest wait, so races are won as they would be if work were quick.
 */
export class FakeClock {
  readonly start = Date.now();
  now = this.start;

  /** The nearest first, and of equals the oldest. */
  private readonly waiters: Waiter[] = [];
  private working = 0;
  private scheduled = false;

  /** Resolves at that time. `Infinity` comes once nothing else can happen, and leaves the time as it is. */
  until(at: number): Promise<void> {
    this.review();
    return new Promise((wake) => {
      const place = this.waiters.findLastIndex((waiter) => waiter.at <= at) + 1;
      this.waiters.splice(place, 0, { at, wake });
    });
  }

  /** Holds the time until the work is done. */
  async during<T>(work: () => T | PromiseLike<T>): Promise<T> {
    this.working++;
    try {
      return await work();
    } finally {
      this.working--;
      this.review();
    }
  }

  /** Looks after all that the last change set off in promises has run. */
  private review(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(() => {
      this.scheduled = false;
      const next = this.working === 0 ? this.waiters.shift() : undefined;
      if (!next) return;
      if (next.at < Infinity) this.now = Math.max(this.now, next.at);
      next.wake();
      this.review();
    });
  }
}
