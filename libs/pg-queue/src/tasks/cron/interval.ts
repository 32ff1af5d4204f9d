import { refuse } from '../../support/checks.js';
import { toMilliseconds } from '../../support/duration.js';

/** What an expression begins with if it is an interval, as in `@every 5m`. */
export const EVERY = '@every ';

/** As for cron. Below it, ticks that are only late would pass the most that one firing makes. */
const SHORTEST_MS = 1000;

const UNITS = ['d', 'h', 'm', 's', 'ms'] as const;

/**
 * Ticks at the multiples of a duration since 1970. They depend on nothing else, so they do not drift,
 * and no restart or edit can put them off.
 */
export class Interval {
  private readonly ms: number;

  /** Throws if `every` is not a duration of a second or more. */
  constructor(name: string, every: unknown) {
    this.ms = Math.round(toMilliseconds(name, every));
    if (this.ms < SHORTEST_MS) refuse(name, `at least a second ('1s' or 1000)`, every);
  }

  /** The same however the duration was written. */
  get expression(): string {
    const counts = UNITS.map((unit) => this.ms / toMilliseconds('unit', `1${unit}`));
    const largest = counts.findIndex(Number.isInteger);
    return `${EVERY}${counts[largest]}${UNITS[largest]}`;
  }

  /** The first tick after a time. */
  nextRun(after: Date): Date {
    return new Date((Math.floor(after.getTime() / this.ms) + 1) * this.ms);
  }

  /** The ticks before a time, the latest first. */
  previousRuns(count: number, before: Date): Date[] {
    const latest = Math.ceil(before.getTime() / this.ms) - 1;
    return Array.from({ length: count }, (_, back) => new Date((latest - back) * this.ms));
  }
}
