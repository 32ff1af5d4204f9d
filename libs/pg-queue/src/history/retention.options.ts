import type { FinalState } from '../jobs/job.js';
import { checkKeys } from '../support/checks.js';
import { toMilliseconds } from '../support/duration.js';
import type { Duration } from '../support/duration.js';

/** How long jobs are kept after they reach each final state. */
export interface RetentionOptions {
  /** Default: `'1d'`. */
  completed?: Duration | 'forever';
  /** Default: `'1d'`. */
  cancelled?: Duration | 'forever';
  /** Default: `'30d'`. */
  failed?: Duration | 'forever';
}

/** Those times in milliseconds, checked and with defaults. `Infinity` keeps jobs forever. */
export class Retention {
  readonly ms: Record<FinalState, number>;

  constructor(options: RetentionOptions) {
    checkKeys('retention', options, ['completed', 'cancelled', 'failed']);
    const read = (state: FinalState, fallback: string): number =>
      options[state] === 'forever'
        ? Infinity
        : toMilliseconds(`retention.${state}`, options[state] ?? fallback);
    this.ms = {
      completed: read('completed', '1d'),
      cancelled: read('cancelled', '1d'),
      failed: read('failed', '30d'),
    };
  }
}
