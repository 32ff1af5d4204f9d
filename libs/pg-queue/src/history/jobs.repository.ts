import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { JobEntity } from '../jobs/job.entity.js';
import { isJobId } from '../jobs/job.js';
import type { Job } from '../jobs/job.js';
import { toJob } from '../jobs/stored-job.js';
import type { StoredJob } from '../jobs/stored-job.js';
import { checkInteger, refuse } from '../support/checks.js';
import { JobChanger } from './job-changer.js';
import { checkChangeFilter, checkFilter } from './job-filter.js';
import type { JobFilter } from './job-filter.js';
import { cancelJobs } from './sql/cancel-jobs.js';
import { countJobs } from './sql/count-jobs.js';
import type { TaskStats } from './sql/count-jobs.js';
import { deleteJobs } from './sql/delete-jobs.js';
import { matches } from './sql/job-filter.js';
import type { FilterParams } from './sql/job-filter.js';
import { retryJobs } from './sql/retry-jobs.js';

/** A filter, and which page of its matches to give. */
export interface JobQuery extends JobFilter {
  /** From 1 to 1,000. Default: 50. */
  limit?: number;
  /** The id of the last job of the previous page. */
  before?: string;
}

/** Reads the history of jobs, and changes many at once. */
@Injectable()
export class JobsRepository {
  /** @internal */
  constructor(
    private readonly database: Database,
    private readonly codec: PayloadCodec,
    private readonly changer: JobChanger,
  ) {}

  /** Gives the job, or null if there is none with this id. */
  async findById(id: string): Promise<Job | null> {
    return isJobId(id) ? ((await this.select({ id }, 1))[0] ?? null) : null;
  }

  /** Gives one page of jobs, newest first. */
  async find(query: JobQuery = {}): Promise<Job[]> {
    const filter = checkFilter(query, this.codec, ['limit', 'before']);
    const { limit = 50, before } = query;
    if (before !== undefined && !isJobId(before)) refuse('before', 'the id of a job', before);
    return this.select({ ...filter, before }, checkInteger('limit', limit, 1, 1000));
  }

  /** Counts the jobs of each task by state. */
  stats(): Promise<TaskStats[]> {
    const { text } = countJobs.bind(this.database.names, {});
    return this.database.transaction((manager) => manager.query<TaskStats[]>(text));
  }

  /** Runs the matching failed and cancelled jobs again. Gives their number. */
  async retryMany(filter: JobFilter): Promise<number> {
    return this.changer.apply(retryJobs, checkChangeFilter(filter, this.codec));
  }

  /** Cancels the matching pending and running jobs. Gives their number. */
  async cancelMany(filter: JobFilter): Promise<number> {
    return this.changer.apply(cancelJobs, checkChangeFilter(filter, this.codec));
  }

  /** Deletes the matching jobs, except those that are running. Gives their number. */
  async deleteMany(filter: JobFilter): Promise<number> {
    return this.changer.apply(deleteJobs, checkChangeFilter(filter, this.codec));
  }

  private async select(filter: FilterParams, limit: number): Promise<Job[]> {
    const rows = await this.database.transaction((manager) =>
      manager
        .createQueryBuilder(JobEntity.inSchema(this.database.names.unquoted), 'job')
        // TypeORM marks parameters with a colon.
        .where(matches(filter).replaceAll('$', ':'), filter)
        .orderBy('job.id', 'DESC')
        .limit(limit)
        .getMany(),
    );
    return rows.map((row) => toJob(row as StoredJob, this.codec));
  }
}
