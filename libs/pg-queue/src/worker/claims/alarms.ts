import { after } from '../../support/deadline.js';

/** One timer for each task, which can be set again. */
export class Alarms {
  private readonly cancels = new Map<string, () => void>();
  private readonly ringsAt = new Map<string, number>();
  private stopped = false;

  constructor(private readonly ring: (task: string) => void) {}

  /** Replaces the task's alarm. Null only clears it. */
  set(task: string, delayMs: number | null): void {
    this.cancels.get(task)?.();
    if (delayMs === null || this.stopped) this.cancels.delete(task);
    else if (delayMs <= 0) this.goOff(task);
    // Node's timers may fire up to a millisecond early.
    else
      this.cancels.set(
        task,
        after(Math.ceil(delayMs) + 1, () => this.goOff(task)),
      );
  }

  /** Sets the task's alarm, unless it is to ring sooner already. */
  advance(task: string, delayMs: number): void {
    const ringsAt = performance.now() + delayMs;
    if ((this.ringsAt.get(task) ?? Infinity) <= ringsAt) return;
    this.ringsAt.set(task, ringsAt);
    this.set(task, delayMs);
  }

  stop(): void {
    this.stopped = true;
    this.cancels.forEach((cancel) => cancel());
  }

  private goOff(task: string): void {
    this.ringsAt.delete(task);
    this.ring(task);
  }
}
