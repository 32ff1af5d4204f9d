import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { gaveWayToLock } from '../database/sql-errors.js';
import { numberArray } from '../database/statement.js';
import { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { JobEvents } from '../jobs/job-events.js';
import { SIGNALS_WRITTEN, isJobId } from '../jobs/job.js';
import { readJobs } from '../jobs/sql/read-jobs.js';
import { WakeUps } from '../notifications/wake-ups.js';
import { backoffMs, pause } from '../support/deadline.js';
import { TaskRegistry } from '../tasks/task-registry.js';
import { validatePayload } from '../tasks/validate-payload.js';
import { JobSearch } from './job-search.js';
import { checkUpdate } from './job-update.js';
import type { JobUpdate } from './job-update.js';
import { cancelJobs, cancelOrphans } from './sql/cancel-jobs.js';
import type { Change, ChangedJob } from './sql/change-jobs.js';
import { deleteJobs } from './sql/delete-jobs.js';
import { expireJobs } from './sql/expire-jobs.js';
import type { FilterParams } from './sql/job-filter.js';
import { retryJobs } from './sql/retry-jobs.js';
import { runJobsNow } from './sql/run-jobs-now.js';
import { View } from './sql/search-jobs.js';
import { updateJob } from './sql/update-job.js';
import type { NewValues } from './sql/update-job.js';

/** Small enough that no row stays locked for long. */
const BATCH_SIZE = 2000;

/** How long a change keeps trying for a job that somebody's open transaction has locked. */
const LOCKED_MS = 30_000;

/** A batch holds locks while it waits. It lets go well before a deadlock check could end a user's transaction. */
const BATCH_PATIENCE = '400ms';

const IDS = new View<{ id: string }>('ids', `json_build_object('id', job.id::text)`);

/** What users can do to jobs. */
export const CHANGES = {
  cancel: cancelJobs,
  retry: retryJobs,
  delete: deleteJobs,
  runNow: runJobsNow,
};

/** Changes one job, or any number in batches. */
@Injectable()
export class JobChanger {
  /** Carries a change on to a job's descendants, so that it has reached them when the user's call resolves. */
  passOn: () => Promise<void> = () => Promise.resolve();

  constructor(
    private readonly database: Database,
    private readonly search: JobSearch,
    private readonly wakeUps: WakeUps,
    private readonly events: JobEvents,
    private readonly codec: PayloadCodec,
    private readonly registry: TaskRegistry,
  ) {}

  /** Changes one job, and tells whether its state allowed that. */
  async one(name: keyof typeof CHANGES, id: string): Promise<boolean> {
    return isJobId(id) && (await this.write(CHANGES[name], [id], {}, {})) > 0;
  }

  /** Gives the number of jobs changed. It works from the newest down, so it ends under any load. */
  all(name: keyof typeof CHANGES, given: FilterParams): Promise<number> {
    return this.sweep(CHANGES[name], given, this.passOn);
  }

  /** Cancels the children of jobs that are cancelled or gone. It is a part of `passOn`. */
  cancelChildrenOf(parents: string[]): Promise<number> {
    return this.sweep(cancelOrphans, { parents }, () => Promise.resolve());
  }

  private async sweep(
    change: Change,
    given: FilterParams,
    passOn: () => Promise<void>,
  ): Promise<number> {
    const filter = narrow(given, change);
    let count = 0;
    for (let before: string | undefined; ;) {
      const { found } = await this.search.page(IDS, filter, { limit: BATCH_SIZE, before });
      const ids = found.map(({ id }) => id);
      if (ids.length > 0) count += await this.write(change, ids, filter, {}, passOn);
      if (ids.length < BATCH_SIZE) return count;
      before = ids.at(-1);
    }
  }

  /** Edits one job, and tells whether its state allowed that. */
  async update(id: string, update: JobUpdate): Promise<boolean> {
    return this.store(id, checkUpdate(update, this.codec));
  }

  /** The same for values that are checked already, and in their stored form. */
  async store(id: string, values: NewValues): Promise<boolean> {
    if (!isJobId(id)) return false;
    if (values.newPayload !== undefined) await this.validate(id, values.newPayload);
    return (await this.write(updateJob, [id], {}, values)) > 0;
  }

  /** Cancels one batch of the jobs that did not start in time. Tells whether there may be more. */
  async expire(): Promise<boolean> {
    const params = { limit: BATCH_SIZE, snapshots: this.events.wanted };
    return this.report(await this.database.runScan(expireJobs, params)) === BATCH_SIZE;
  }

  /** A process knows the schemas of its own handlers only. For others, the worker checks. */
  private async validate(id: string, json: string): Promise<void> {
    const [row] = await this.database.lookUp(readJobs, { ids: numberArray([id]) });
    const policy = row && this.registry.all().get(row.job.task)?.policy;
    if (policy?.schema) await validatePayload(policy.name, policy.schema, this.codec.decode(json));
  }

  private async write<Values extends object>(
    change: Change<Values>,
    ids: string[],
    filter: FilterParams,
    values: Values,
    passOn = this.passOn,
  ): Promise<number> {
    const single = ids.length === 1;
    const params = {
      ...narrow(filter, change),
      ...values,
      ids: numberArray(ids),
      snapshots: this.events.wanted,
      // Reads by id share the connection of a single change, so that does its waiting here.
      patience: single ? '20ms' : BATCH_PATIENCE,
    };
    const giveUpAt = performance.now() + LOCKED_MS;
    for (let tries = 1; ; tries++) {
      try {
        const changed = await this.database[single ? 'lookUp' : 'runAside'](change, params);
        this.report(changed);
        // The change itself is made. Should this fail, a worker follows its signals.
        if (changed.some(({ related }) => related)) await passOn().catch(() => undefined);
        return changed.length;
      } catch (error) {
        if (!gaveWayToLock(error) || performance.now() > giveUpAt) throw error;
        await pause(backoffMs(tries, 10, 250));
      }
    }
  }

  private report(changed: ChangedJob[]): number {
    for (const { id, task, was, watched, related, snapshot } of changed) {
      if (related) this.wakeUps.announce(SIGNALS_WRITTEN);
      // Any of the changes can let a job start: the retried one, or the next of an ordered group.
      this.wakeUps.announce(task);
      if (was === 'running') this.wakeUps.jobs.cancelled(id);
      // The row of a running job may not show that it is followed.
      if (watched || was === 'running') this.wakeUps.jobs.changed(id);
      // A running job's own process reports its cancellation, once the handler has stopped.
      this.events.emit('cancelled', snapshot);
    }
    return changed.length;
  }
}

/** Leaves of a filter what a change applies to. */
function narrow(filter: FilterParams, { appliesTo }: Pick<Change, 'appliesTo'>): FilterParams {
  return {
    ...filter,
    states: appliesTo.states.filter((state) => filter.states?.includes(state) ?? true),
    phases:
      appliesTo.phases?.filter((phase) => filter.phases?.includes(phase) ?? true) ?? filter.phases,
  };
}
