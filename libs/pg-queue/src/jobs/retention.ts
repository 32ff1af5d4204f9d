import { checkKeys } from '../support/checks.js';
import { toMilliseconds } from '../support/duration.js';
import type { Duration } from '../support/duration.js';
import { FINAL_STATES } from './job.js';
import type { FinalState } from './job.js';

/** How long jobs are kept after they reach each final state. */
export interface RetentionOptions {
  /** Default: `'1d'`. */
  completed?: Duration | 'forever';
  /** Default: `'1d'`. */
  cancelled?: Duration | 'forever';
  /** Default: `'30d'`. */
  failed?: Duration | 'forever';
}

/** Those times in milliseconds. */
export type RetentionTimes = Record<FinalState, number | 'forever'>;

/** Checks the options, and gives the times that they set. */
export function readRetention(options: RetentionOptions): Partial<RetentionTimes> {
  checkKeys('retention', options, FINAL_STATES);
  return Object.fromEntries(
    FINAL_STATES.flatMap((state) => {
      const given = options[state];
      if (given == null) return [];
      return [[state, given === 'forever' ? given : toMilliseconds(`retention.${state}`, given)]];
    }),
  );
}

/** The module's times, for tasks that have none of their own. */
export class Retention {
  readonly times: RetentionTimes;

  constructor(options: RetentionOptions) {
    const defaults = readRetention({ completed: '1d', cancelled: '1d', failed: '30d' });
    this.times = { ...(defaults as RetentionTimes), ...readRetention(options) };
  }
}
