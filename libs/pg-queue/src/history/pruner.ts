import type { Database } from '../database/database.js';
import { FINAL_STATES } from '../jobs/job.js';
import type { FinalState } from '../jobs/job.js';
import { pruneJobs } from './sql/prune-jobs.js';
import { pause } from '../support/deadline.js';
import { Routine } from '../support/routine.js';

const BATCH_SIZE = 2000;

/** Even with a retention of 0 a job stays this long, so that `waitFor` right after `enqueue` finds it. */
const MIN_RETENTION_MS = 1000;

/** Deletes expired jobs in bounded batches. It is safe in any number of processes at once. */
export class Pruner {
  private readonly sweeps: Routine;
  private readonly stopping = new AbortController();

  constructor(
    private readonly database: Database,
    private readonly retentionMs: Record<FinalState, number>,
  ) {
    const shortestMs = Math.min(...Object.values(retentionMs));
    const intervalMs = Math.min(Math.max(shortestMs / 10, 1000), 60_000);
    this.sweeps = new Routine('delete expired jobs', intervalMs, () => this.sweep());
    this.sweeps.runNow();
  }

  /** Stops after the batch in progress. */
  stop(): void {
    this.stopping.abort();
    void this.sweeps.stop();
  }

  private async sweep(): Promise<void> {
    for (const state of FINAL_STATES) {
      if (this.retentionMs[state] !== Infinity) await this.prune(state);
    }
  }

  private async prune(state: FinalState): Promise<void> {
    const retentionMs = Math.max(this.retentionMs[state], MIN_RETENTION_MS);
    let from = '-infinity';
    while (!this.stopping.signal.aborted) {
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
      await pause(performance.now() - startedAt, this.stopping.signal);
    }
  }
}
