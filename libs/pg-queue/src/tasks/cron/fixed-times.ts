import { Cron, CronPattern } from 'croner';

const DAY_MS = 86_400_000;

/**
 * Whether an expression names times of day, rather than a rhythm that should keep to real time.
 * Rhythms are `*` among the hours, all 24 of them, and runs of minutes or seconds over hours on end.
 */
export function namesFixedTimes(expression: string): boolean {
  const fields = expression.trim().split(/\s+/);
  const { hour: hours } = new CronPattern(expression, undefined, { mode: '5-or-6-parts' });
  if (/[*?]/.test(fields.at(-4) ?? '') || hours.every(Boolean)) return false;
  const runs = fields.slice(0, -4).some((field) => /[*?/-]/.test(field));
  return !(runs && hours.some((fires, hour) => fires && hours[(hour + 1) % 24]));
}

/**
 * Times of day that come once each day: as the clocks jump if they skip one, and the first time round
 * if they repeat it. Croner's `fixedTimeRule` loses a time when the jump ends on the next day, as in
 * Greenland. So Croner only walks the wall clock here, whose readings are written as if in UTC.
 */
export class FixedTimes {
  private readonly wallClock: Cron;
  private readonly offsets: Intl.DateTimeFormat;

  constructor(expression: string, timeZone: string) {
    this.wallClock = new Cron(expression, { utcOffset: 0, mode: '5-or-6-parts' });
    this.offsets = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  }

  /** The first tick after a time. */
  nextRun(after: Date): Date | null {
    let reading: Date | null = new Date(this.readingAt(after.getTime()));
    while ((reading = this.wallClock.nextRun(reading))) {
      const tick = this.firstReaching(reading.getTime());
      if (tick > after) return tick;
    }
    return null;
  }

  /** The last ticks before a time, the latest first. */
  previousRuns(count: number, before: Date): Date[] {
    const ticks: Date[] = [];
    // Clocks that were just put back have already shown later times than they do now.
    const time = before.getTime();
    const latest = Math.max(this.readingAt(time), this.readingAt(time - DAY_MS) + DAY_MS);
    let reading = new Date(latest + 1000);
    while (ticks.length < count && ([reading] = this.wallClock.previousRuns(1, reading))[0]) {
      const tick = this.firstReaching(reading.getTime());
      if (tick < (ticks.at(-1) ?? before)) ticks.push(tick);
    }
    return ticks;
  }

  /** When the clocks first show a reading, or jump past it. */
  private firstReaching(reading: number): Date {
    const byOldOffset = reading - this.offsetAt(reading - DAY_MS);
    if (this.readingAt(byOldOffset) === reading) return new Date(byOldOffset);
    const byNewOffset = reading - this.offsetAt(reading + DAY_MS);
    if (this.readingAt(byNewOffset) === reading) return new Date(byNewOffset);
    let [early, late] = [byNewOffset, byOldOffset];
    while (late - early > 1000) {
      const middle = early + Math.floor((late - early) / 2000) * 1000;
      if (this.readingAt(middle) < reading) early = middle;
      else late = middle;
    }
    return new Date(late);
  }

  private readingAt(time: number): number {
    return time + this.offsetAt(time);
  }

  private offsetAt(time: number): number {
    const [, sign, hours = 0, minutes = 0] =
      /GMT([+-])(\d+):(\d+)/.exec(this.offsets.format(time)) ?? [];
    return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  }
}
