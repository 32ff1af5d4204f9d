import { after } from '../../pg-queue/src/internal.js';

/**
 * When the jobs of a fake queue expire, by `Date.now()`. Reads look for themselves, so a timer is
 * needed only while somebody waits, and a test that leaves a job behind leaves no timer.
 */
export class FakeExpiries {
  private readonly times = new Map<string, number>();
  /** None is earlier. */
  private earliest = Infinity;
  private waiters = 0;
  private cancelTimer: (() => void) | undefined;

  constructor(private readonly expire: (id: string) => void) {}

  /** Sets a job's time, or with undefined takes it away. */
  set(id: string, time: number | undefined): void {
    if (time === undefined) return void this.times.delete(id);
    this.times.set(id, time);
    this.earliest = Math.min(this.earliest, time);
    this.arm();
  }

  /** Expires the jobs whose time has come. */
  catchUp(): void {
    const now = Date.now();
    if (now < this.earliest) return;
    const late = [...this.times].filter(([, time]) => time <= now).map(([id]) => id);
    // First, since those who hear of an expiry read again.
    for (const id of late) this.times.delete(id);
    this.earliest = [...this.times.values()].reduce((a, b) => Math.min(a, b), Infinity);
    for (const id of late) this.expire(id);
  }

  /** Expires jobs on time, until the function that it gives is called. */
  keepUp(): () => void {
    this.waiters++;
    this.arm();
    return () => {
      this.waiters--;
      this.arm();
    };
  }

  clear(): void {
    this.times.clear();
    this.earliest = Infinity;
    this.arm();
  }

  private arm(): void {
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    if (this.waiters === 0 || this.earliest === Infinity) return;
    this.cancelTimer = after(Math.max(this.earliest - Date.now(), 1), () => {
      this.catchUp();
      this.arm();
    });
  }
}
