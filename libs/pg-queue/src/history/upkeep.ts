import { Injectable } from '@nestjs/common';
import { Rules } from '../controls/rules.js';
import { Routine } from '../support/routine.js';
import { JobChanger } from './job-changer.js';
import { Pruner } from './pruner.js';

/** Heartbeats notice expired jobs sooner, but only once the index for that is built. */
const EXPIRY_INTERVAL_MS = 60_000;

/** The upkeep that is going on in this process. */
export interface Chores {
  /** Says that some jobs have missed their `expireIn`. */
  expireNow(): void;
  /** Ends after the batches in progress. */
  stop(): void;
}

/** What every process that takes jobs does for the whole table. It is safe in any number at once. */
@Injectable()
export class Upkeep {
  constructor(
    private readonly pruner: Pruner,
    private readonly changer: JobChanger,
    private readonly rules: Rules,
  ) {}

  start(): Chores {
    const stopping = new AbortController();
    const pruning = new Routine('delete expired jobs', this.pruner.usualIntervalMs, () =>
      this.pruner.sweep(stopping.signal),
    );
    const expiring = new Routine(
      'cancel jobs that did not start in time',
      EXPIRY_INTERVAL_MS,
      async () => ((await this.changer.expire()) ? 0 : undefined),
    );
    // Not before this process has said how long its own tasks' jobs are kept.
    const declarations = this.rules.declared$.subscribe(() => pruning.runNow());
    expiring.runNow();
    return {
      expireNow: () => expiring.runNow(),
      stop: () => {
        stopping.abort();
        declarations.unsubscribe();
        void pruning.stop();
        void expiring.stop();
      },
    };
  }
}
