import { Injectable } from '@nestjs/common';
import { JobsRepository } from '../../../pg-queue/src/index.js';
import type { Job, TaskStats } from '../../../pg-queue/src/index.js';
import {
  Controls,
  Database,
  Gate,
  JobSearch,
  PayloadCodec,
  checkFilter,
  findFailingTasks,
  isJobId,
  liveWorkers,
  needsScan,
  refuse,
  toJob,
} from '../../../pg-queue/src/internal.js';
import type {
  Control,
  FailingTask,
  FilterParams,
  LiveWorker,
  Scope,
  Statement,
} from '../../../pg-queue/src/internal.js';
import { PAGE_SIZE } from '../filters.js';
import type { Search } from '../filters.js';
import { SharedReads } from './shared-reads.js';
import type { Reading } from './shared-reads.js';
import { countOutcomes } from './sql/count-outcomes.js';
import type { Outcomes, Period } from './sql/count-outcomes.js';
import { groupErrors } from './sql/group-errors.js';
import type { ErrorGroup } from './sql/group-errors.js';
import { inspectJob } from './sql/inspect-job.js';
import type { JobExtras } from './sql/inspect-job.js';
import { measureTimes } from './sql/measure-times.js';
import type { TaskTimes } from './sql/measure-times.js';
import type { Sample } from './sql/newest-jobs.js';
import { SUMMARIES } from './sql/summarize-jobs.js';
import type { JobSummary } from './sql/summarize-jobs.js';

/** How long a search that no index serves goes on before it says how far it got. */
const SCAN_MS = 2000;

/** How many of each task's completed jobs its times are taken from. */
export const TIMES_SAMPLE = 200;

/** A job with all that its page shows. */
export type InspectedJob = Job & JobExtras;

/** One page of a search. */
export interface Listing {
  /** One more than a page, if there are more. */
  jobs: JobSummary[];
  /** Set if the time ran out: where to go on, and when the next job there was enqueued. */
  stopped?: { before: string; at: Date };
}

/** How many failed jobs of each task are grouped. Many tasks share what a few would get. */
export function failedSample(tasks: readonly string[]): number {
  return tasks.length <= 3 ? 1000 : tasks.length <= 15 ? 200 : 50;
}

/** What the dashboard needs beyond the public services. No read keeps its caller waiting long. */
@Injectable()
export class QueueInspector {
  private readonly reads = new SharedReads();
  /** Counts take turns, which leaves a connection for lists and for the app's own queries. */
  private readonly counting = new Gate(1);

  constructor(
    private readonly database: Database,
    private readonly codec: PayloadCodec,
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

  /** The attempts that ended in each step of a period. */
  outcomes({ stepMs, steps }: Period): Promise<Reading<Outcomes>> {
    return this.reads.get(`outcomes ${stepMs} ${steps}`, () =>
      this.counting.pass(
        async () => (await this.database.runAside(countOutcomes, { stepMs, steps }))[0],
      ),
    );
  }

  /** The tasks that are failing, the worst first. */
  failing(): Promise<Reading<FailingTask[]>> {
    return this.reads.get('failing', () =>
      this.counting.pass(() => this.database.runAside(findFailingTasks, {})),
    );
  }

  /** How long the jobs of these tasks wait and run. */
  times(tasks: string[]): Promise<Reading<TaskTimes[]>> {
    return this.sample(measureTimes, { tasks, size: TIMES_SAMPLE });
  }

  /** The errors of these tasks, by kind. */
  errors(tasks: string[]): Promise<Reading<ErrorGroup[]>> {
    return this.sample(groupErrors, { tasks, size: failedSample(tasks) });
  }

  /** One kind of error as it stands now, however long that takes. */
  async errorGroup(task: string, kind: string): Promise<ErrorGroup | undefined> {
    const tasks = [task];
    const groups = await this.database.runAside(groupErrors, { tasks, size: failedSample(tasks) });
    return groups.find((group) => group.kind === kind);
  }

  /** One page of jobs, newest first. */
  async list({ filter, ...own }: Search, before?: string): Promise<Reading<Listing>> {
    if (before !== undefined && !isJobId(before)) refuse('before', 'the id of a job', before);
    const params = { ...checkFilter(filter, this.codec), ...own };
    return this.reads.get(JSON.stringify([params, before]), () => this.find(params, before));
  }

  /** One job, or null. It does not wait its turn behind counts and searches. */
  async job(id: string, editing = false): Promise<InspectedJob | null> {
    const [row] = isJobId(id) ? await this.database.lookUp(inspectJob, { id, editing }) : [];
    if (!row) return null;
    const { job, ...extras } = row;
    return { ...toJob(job, this.codec), ...extras };
  }

  /** Says that jobs were changed, so that the next readings show it. */
  outdate(): void {
    this.reads.outdate();
  }

  private async sample<Row>(
    statement: Statement<Sample, Row>,
    sample: Sample,
  ): Promise<Reading<Row[]>> {
    if (sample.tasks.length === 0) return { value: [], ageMs: 0, underWay: false };
    return this.reads.get(JSON.stringify([statement.name, sample]), () =>
      this.counting.pass(() => this.database.runAside(statement, sample)),
    );
  }

  private async find(filter: FilterParams, before?: string): Promise<Listing> {
    const { found, stoppedAt } = await this.search.page(SUMMARIES, filter, {
      limit: PAGE_SIZE + 1,
      before,
      // One step's children may lie behind a million of another's.
      timeoutMs: needsScan(filter) || filter.parentStep !== undefined ? SCAN_MS : undefined,
    });
    const jobs = found.map((row) => ({
      ...row,
      payload: this.codec.decodeLeniently(row.payload),
      createdAt: new Date(row.createdAt),
      runAt: new Date(row.runAt),
      startedAt: row.startedAt === null ? null : new Date(row.startedAt),
      finishedAt: row.finishedAt === null ? null : new Date(row.finishedAt),
    }));
    if (stoppedAt === undefined) return { jobs };
    const [next] = (await this.search.page(SUMMARIES, {}, { limit: 1, before: stoppedAt })).found;
    return { jobs, stopped: next && { before: stoppedAt, at: new Date(next.createdAt) } };
  }
}
