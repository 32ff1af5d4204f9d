import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { gaveWayToLock } from '../database/sql-errors.js';
import { JobEvents } from '../jobs/job-events.js';
import { isJobId } from '../jobs/job.js';
import { WakeUps } from '../notifications/wake-ups.js';
import { cancelJobs } from './sql/cancel-jobs.js';
import { changeJobs } from './sql/change-jobs.js';
import type { BulkChange, ChangedJob } from './sql/change-jobs.js';
import { deleteJobs } from './sql/delete-jobs.js';
import type { FilterParams } from './sql/job-filter.js';
import { retryJobs } from './sql/retry-jobs.js';

/** Small enough that no row stays locked for long. */
const BATCH_SIZE = 2000;

/** Each try waits two seconds for a job that somebody's open transaction has locked. */
const LOCK_TRIES = 15;

/** What users can do to jobs. */
export const CHANGES = { cancel: cancelJobs, retry: retryJobs, delete: deleteJobs };

/** Cancels, retries or deletes any number of jobs, in batches. */
@Injectable()
export class JobChanger {
  constructor(
    private readonly database: Database,
    private readonly wakeUps: WakeUps,
    private readonly events: JobEvents,
  ) {}

  /** Changes one job, and tells whether its state allowed that. */
  async one(change: keyof typeof CHANGES, id: string): Promise<boolean> {
    return isJobId(id) && (await this.apply(CHANGES[change], { id })) > 0;
  }

  /** Gives the number of jobs changed. It works from the newest down, so it ends under any load. */
  async apply(change: BulkChange, filter: FilterParams): Promise<number> {
    const states = change.states.filter((state) => filter.states?.includes(state) ?? true);
    let before: string | undefined;
    let count = 0;
    for (;;) {
      const changed = await this.applyToBatch(change, { ...filter, states, before });
      count += changed.length;
      for (const { id, task, was, watched, snapshot } of changed) {
        // Any of the changes can let a job start: the retried one, or the next of an ordered group.
        this.wakeUps.announce(task);
        if (was === 'running') this.wakeUps.jobs.cancelled(id);
        // The row of a running job may not show that it is followed.
        if (watched || was === 'running') this.wakeUps.jobs.changed(id);
        // A running job's own process reports its cancellation, once the handler has stopped.
        if (was === 'pending') this.events.emit('cancelled', snapshot);
      }
      if (changed.length < BATCH_SIZE) return count;
      before = changed[changed.length - 1].id;
    }
  }

  private async applyToBatch(change: BulkChange, filter: FilterParams): Promise<ChangedJob[]> {
    const { text, values } = changeJobs(change, filter).bind(this.database.names, {
      ...filter,
      limit: BATCH_SIZE,
      snapshots: change === cancelJobs && this.events.wanted,
    });
    for (let tries = 1; ; tries++) {
      try {
        return await this.database.transaction((manager) =>
          manager.query<ChangedJob[]>(text, values),
        );
      } catch (error) {
        if (!gaveWayToLock(error) || tries === LOCK_TRIES) throw error;
      }
    }
  }
}
