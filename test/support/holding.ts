import type { TaskOptions } from 'nest-pg-queue';
import { eventually, latch } from './eventually.js';
import { handler } from './queue-app.js';

/** Handlers whose jobs run until the test lets them go. */
export class Holding {
  started = 0;
  /** The most that have run at once. */
  peak = 0;

  private readonly held: (() => void)[] = [];
  private open = false;

  handler(task: string, options?: TaskOptions) {
    const run = async () => {
      const { open, opened } = latch();
      this.started++;
      this.peak = Math.max(this.peak, this.held.push(open));
      if (this.open) setTimeout(() => this.release(1), 5);
      await opened;
    };
    return handler(task, run, options);
  }

  /** Waits until just this many are running. */
  runs(count: number) {
    return eventually(() => expect(this.held).toHaveLength(count), 5000);
  }

  release(count = Infinity) {
    for (const open of this.held.splice(0, count)) open();
  }

  /** From now on a job takes a moment. `peak` starts over. */
  letGo() {
    this.open = true;
    this.peak = 0;
    this.release();
  }
}
