import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { FINAL_STATES } from '../jobs/job.js';
import type { FinalState } from '../jobs/job.js';
import { pause } from '../support/deadline.js';
import { Routine } from '../support/routine.js';
import { Retention } from './retention.options.js';
import { pruneJobs } from './sql/prune-jobs.js';

const BATCH_SIZE = 2000;

/** Even with a retention of 0 a job stays this long, so that `waitFor` right after `enqueue` finds it. */
const MIN_RETENTION_MS = 1000;

/** Deletes expired jobs in bounded batches. It is safe in any number of processes at once. */
@Injectable()
export class Pruner {
  constructor(
    private readonly database: Database,
    private readonly retention: Retention,
  ) {}

  /** Sweeps now, and at intervals. Gives a function that stops it after the batch in progress. */
  start(): () => void {
    const stopping = new AbortController();
    const shortestMs = Math.min(...Object.values(this.retention.ms));
    const intervalMs = Math.min(Math.max(shortestMs / 10, 1000), 60_000);
    const sweeps = new Routine('delete expired jobs', intervalMs, async () => {
      for (const state of FINAL_STATES) {
        if (this.retention.ms[state] !== Infinity) await this.prune(state, stopping.signal);
      }
    });
    sweeps.runNow();
    return () => {
      stopping.abort();
      void sweeps.stop();
    };
  }

  private async prune(state: FinalState, signal: AbortSignal): Promise<void> {
    const retentionMs = Math.max(this.retention.ms[state], MIN_RETENTION_MS);
    let from = '-infinity';
    while (!signal.aborted) {
      const startedAt = performance.now();
      const [{ count, reached }] = await this.database.run(pruneJobs, {
        state,
        retentionMs,
        from,
        limit: BATCH_SIZE,
      });
      if (count < BATCH_SIZE || reached === null) return;
      from = reached;
      // Rests as long as it worked, which leaves the database to claims half of the time.
      await pause(performance.now() - startedAt, signal);
    }
  }
}
