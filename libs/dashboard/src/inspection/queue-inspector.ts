import { Injectable } from '@nestjs/common';
import { JobsRepository } from '../../../pg-queue/src/index.js';
import type { Job, JobFilter, TaskStats } from '../../../pg-queue/src/index.js';
import {
  Controls,
  Database,
  Gate,
  JobChanger,
  JobSearch,
  PayloadCodec,
  checkFilter,
  isJobId,
  numberArray,
  readJobs,
  refuse,
  toJob,
} from '../../../pg-queue/src/internal.js';
import type { Control, Scope, Statement } from '../../../pg-queue/src/internal.js';
import { SharedReads } from './shared-reads.js';
import type { Reading } from './shared-reads.js';
import { countOutcomes } from './sql/count-outcomes.js';
import type { Outcomes, Period } from './sql/count-outcomes.js';
import { liveWorkers } from './sql/live-workers.js';
import type { LiveWorker } from './sql/live-workers.js';
import { SUMMARIES } from './sql/summarize-jobs.js';
import type { JobSummary } from './sql/summarize-jobs.js';

/** What the dashboard needs beyond the public services. No read keeps its caller waiting long. */
@Injectable()
export class QueueInspector {
  private readonly reads = new SharedReads();
  /** Counts take turns, which leaves a connection for lists and for the app's own queries. */
  private readonly counting = new Gate(1);

  constructor(
    private readonly database: Database,
    private readonly codec: PayloadCodec,
    private readonly changer: JobChanger,
    private readonly search: JobSearch,
    private readonly jobs: JobsRepository,
    private readonly controls: Controls,
  ) {}

  /** The name of the queue's schema. */
  get schema(): string {
    return this.database.names.unquoted;
  }

  /** The processes that take jobs now. */
  workers(): Promise<LiveWorker[]> {
    return this.database.run(liveWorkers, {});
  }

  /** How pools and tasks stand now, with so many of the paused or limited groups, and `wanted`. */
  rules(groups: number, wanted?: Scope): Promise<Control[]> {
    return this.controls.list(groups, wanted);
  }

  /** Rejects if nobody has declared the pool. */
  async checkPool(pool: string): Promise<void> {
    await this.controls.tasksOf(pool);
  }

  /** Each task's jobs, counted by state. */
  stats(): Promise<Reading<TaskStats[]>> {
    return this.reads.get('stats', () => this.counting.pass(() => this.jobs.stats()));
  }

  /** The jobs that completed or failed in each step of a period. */
  outcomes(period: Period): Promise<Reading<Outcomes>> {
    return this.reads.get(JSON.stringify(period), () =>
      this.counting.pass(async () => (await this.query(countOutcomes, period))[0]),
    );
  }

  /** One page of jobs, newest first. */
  async list(filter: JobFilter, limit: number, before?: string): Promise<Reading<JobSummary[]>> {
    if (before !== undefined && !isJobId(before)) refuse('before', 'the id of a job', before);
    const params = { ...checkFilter(filter, this.codec), before, limit };
    return this.reads.get(JSON.stringify(params), async () => {
      const { found } = await this.search.page(SUMMARIES, params, params);
      return found.map((row) => ({
        ...row,
        payload: this.codec.decodeLeniently(row.payload),
        createdAt: new Date(row.createdAt),
        runAt: new Date(row.runAt),
        startedAt: row.startedAt === null ? null : new Date(row.startedAt),
        finishedAt: row.finishedAt === null ? null : new Date(row.finishedAt),
      }));
    });
  }

  /** One job, or null. Unlike `findById`, it does not wait its turn behind counts and searches. */
  async job(id: string): Promise<Job | null> {
    const [row] = isJobId(id) ? await this.database.run(readJobs, { ids: numberArray([id]) }) : [];
    return row ? toJob(row.job, this.codec) : null;
  }

  /** Deletes one job, unless it is running. Tells whether it did. */
  delete(id: string): Promise<boolean> {
    return this.changer.one('delete', id);
  }

  /** Says that jobs were changed, so that the next readings show it. */
  outdate(): void {
    this.reads.outdate();
  }

  /** Leaves the planner free: the best plan depends on how many jobs match. */
  private query<Params extends object, Row>(
    statement: Statement<Params, Row>,
    params: Params,
  ): Promise<Row[]> {
    const { text, values } = statement.bind(this.database.names, params);
    return this.database.transaction((manager) => manager.query<Row[]>(text, values));
  }
}
