import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { numberArray } from '../database/statement.js';
import { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { isJobId } from '../jobs/job.js';
import type { Job } from '../jobs/job.js';
import { STORED_JOB } from '../jobs/sql/fragments.js';
import { readJobs } from '../jobs/sql/read-jobs.js';
import { toJob } from '../jobs/stored-job.js';
import type { StoredJob } from '../jobs/stored-job.js';
import { checkInteger, optional, refuse } from '../support/checks.js';
import { toWaitMs } from '../support/duration.js';
import type { Duration } from '../support/duration.js';
import { JobChanger } from './job-changer.js';
import { JobCounter } from './job-counter.js';
import { checkChangeFilter, checkFilter, needsScan } from './job-filter.js';
import type { JobFilter } from './job-filter.js';
import { JobSearch } from './job-search.js';
import type { TaskStats } from './sql/count-jobs.js';
import { listSteps } from './sql/list-steps.js';
import { View } from './sql/search-jobs.js';
import type { WorkflowStep } from './workflow-step.js';

const SCAN_TIMEOUT_MS = 5000;

const WHOLE_JOBS = new View<StoredJob>('jobs', STORED_JOB);

/** A filter, and which page of its matches to give. */
export interface JobQuery extends JobFilter {
  /** From 1 to 1,000. Default: 50. */
  limit?: number;
  /** The id of the last job of the previous page, or that page's `stoppedAt`. */
  before?: string;
  /** When to stop looking. Default: `'5s'` with `payload`, `error`, `since` or `until`, else never. */
  timeout?: Duration;
}

/** A page of jobs. */
export interface FoundJobs extends Array<Job> {
  /** Set only if the time ran out: older jobs than this id were not looked at. */
  stoppedAt?: string;
}

/** Reads the history of jobs, and changes many at once. */
@Injectable()
export class JobsRepository {
  /** @internal */
  constructor(
    private readonly database: Database,
    private readonly codec: PayloadCodec,
    private readonly search: JobSearch,
    private readonly counter: JobCounter,
    private readonly changer: JobChanger,
  ) {}

  /** Gives the job, or null if there is none with this id. */
  async findById(id: string): Promise<Job | null> {
    const [row] = isJobId(id)
      ? await this.database.lookUp(readJobs, { ids: numberArray([id]) })
      : [];
    return row ? toJob(row.job, this.codec) : null;
  }

  /** Gives one page of jobs, newest first. */
  async find(query: JobQuery = {}): Promise<FoundJobs> {
    const filter = checkFilter(query, this.codec, ['limit', 'before', 'timeout']);
    const { limit = 50, before, timeout = needsScan(filter) ? SCAN_TIMEOUT_MS : undefined } = query;
    if (before !== undefined && !isJobId(before)) refuse('before', 'the id of a job', before);
    const { found, ...rest } = await this.search.page(WHOLE_JOBS, filter, {
      limit: checkInteger('limit', limit, 1, 1000),
      before,
      timeoutMs: optional(toWaitMs, 'timeout', timeout),
    });
    return Object.assign(
      found.map((job) => toJob(job, this.codec)),
      rest,
    );
  }

  /** Lists what a workflow has recorded and awaits, in the order in which it asked. */
  async steps(id: string): Promise<WorkflowStep[]> {
    const rows = isJobId(id) ? await this.database.lookUp(listSteps, { id }) : [];
    return rows.map((row) => ({
      ...row,
      result: this.codec.decodeLeniently(row.result),
      error: JSON.parse(row.error ?? 'null') as WorkflowStep['error'],
    }));
  }

  /** Counts the jobs of each task by state, and the pending ones by phase. */
  stats(): Promise<TaskStats[]> {
    return this.counter.stats();
  }

  /** Runs the matching failed and cancelled jobs again. Gives their number. */
  async retryMany(filter: JobFilter): Promise<number> {
    return this.changer.all('retry', checkChangeFilter(filter, this.codec));
  }

  /** Makes the matching delayed and backing-off jobs due. Gives their number. */
  async runNowMany(filter: JobFilter): Promise<number> {
    return this.changer.all('runNow', checkChangeFilter(filter, this.codec));
  }

  /** Cancels the matching pending and running jobs. Gives their number. */
  async cancelMany(filter: JobFilter): Promise<number> {
    return this.changer.all('cancel', checkChangeFilter(filter, this.codec));
  }

  /** Deletes the matching jobs, except those that are running. Gives their number. */
  async deleteMany(filter: JobFilter): Promise<number> {
    return this.changer.all('delete', checkChangeFilter(filter, this.codec));
  }
}
