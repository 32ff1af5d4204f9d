import { Injectable } from '@nestjs/common';
import { CallerConnection } from '../database/caller-connection.js';
import type { Transaction } from '../database/caller-connection.js';
import { Database } from '../database/database.js';
import type { Statement } from '../database/statement.js';
import { InvalidPayloadError } from '../errors.js';
import type { JobRef } from '../jobs/job.js';
import { insertJobs } from '../jobs/sql/insert-jobs.js';
import { insertUniqueJobs } from '../jobs/sql/insert-unique-jobs.js';
import { toJsonLines, withTrace } from '../jobs/sql/new-jobs.js';
import type { NewJob } from '../jobs/sql/new-jobs.js';
import { notify } from '../notifications/notify.js';
import { WakeUps } from '../notifications/wake-ups.js';
import { Telemetry } from '../telemetry/telemetry.js';
import { EnqueueBatcher } from './enqueue-batcher.js';

/** One call is one statement, and this keeps it well within what Node and PostgreSQL can hold. */
const MAX_CALL_BYTES = 200 * 1024 * 1024;

/** Ten seconds, and one more for each 200 kB. */
const deadlineFor = (bytes: number): number => 10_000 + Math.round(bytes / 200);

/** Writes checked jobs, on the caller's connection or the queue's, and wakes workers afterwards. */
@Injectable()
export class Producer {
  // Unique jobs may have to wait for another transaction, so they never share a statement with others.
  private readonly plain = new EnqueueBatcher((jobs, bytes) => this.insert(jobs, bytes));
  private readonly unique = new EnqueueBatcher((jobs, bytes) => this.insert(jobs, bytes));

  constructor(
    private readonly database: Database,
    private readonly wakeUps: WakeUps,
    private readonly telemetry: Telemetry,
  ) {}

  /** Writes all of the jobs or none. */
  async write(jobs: readonly NewJob[], transaction: Transaction | undefined): Promise<JobRef[]> {
    if (jobs.length === 0) return [];
    const { tracer, metrics } = this.telemetry;
    const traced = (trace: string): NewJob[] => jobs.map((job) => withTrace(job, trace));
    const refs = await (tracer
      ? tracer.send(tasksOf(jobs), (trace) => this.route(traced(trace), transaction))
      : this.route(jobs, transaction));
    if (metrics) jobs.forEach(({ task }, index) => refs[index].created && metrics.sent(task));
    return refs;
  }

  /** Resolves once every enqueue so far has been written and announced. */
  async flush(): Promise<void> {
    await Promise.all([this.plain.idle(), this.unique.idle()]);
    await this.wakeUps.flush();
  }

  private async route(
    jobs: readonly NewJob[],
    transaction: Transaction | undefined,
  ): Promise<JobRef[]> {
    const bytes = jobs.reduce((sum, { json }) => sum + json.length, 0);
    if (bytes > MAX_CALL_BYTES) {
      throw new InvalidPayloadError(
        'The jobs of one call must come to less than 200 MiB. Make several calls in one transaction.',
      );
    }
    await this.database.open();
    const connection =
      transaction === undefined ? undefined : await CallerConnection.of(transaction);
    if (connection) return this.insertOn(connection, jobs);
    return (jobs.some(isUnique) ? this.unique : this.plain).add(jobs, bytes);
  }

  private async insert(jobs: readonly NewJob[], bytes: number): Promise<JobRef[]> {
    const { database, wakeUps } = this;
    const params = { jobs: toJsonLines(jobs), impatient: true };
    const tasks = tasksOf(jobs);
    // A unique job may be refused many times while it waits for a lock, and must not wake anybody then.
    if (wakeUps.idle && !jobs.some(isUnique)) {
      const insert = insertJobs.call(database.names, params);
      return toRefs(await wakeUps.announceBehind(insert, tasks, deadlineFor(bytes)));
    }
    const rows = await database.run(statementFor(jobs), params, deadlineFor(bytes));
    tasks.forEach((task) => wakeUps.announce(task));
    return toRefs(rows);
  }

  private async insertOn(connection: CallerConnection, jobs: readonly NewJob[]): Promise<JobRef[]> {
    const { names } = this.database;
    const tasks = tasksOf(jobs);
    const rows = await connection.run<InsertedRow>(
      statementFor(jobs).bind(names, { jobs: toJsonLines(jobs), impatient: false }),
      () => tasks.forEach((task) => this.wakeUps.announce(task)),
    );
    if (!connection.reportsCommits) {
      await connection.run(notify.bind(names, { channel: names.wakeChannel, payloads: tasks }));
    }
    return toRefs(rows);
  }
}

type InsertedRow = { ids: string } | JobRef;

function statementFor(
  jobs: readonly NewJob[],
): Statement<{ jobs: string; impatient: boolean }, InsertedRow> {
  return jobs.some(isUnique) ? insertUniqueJobs : insertJobs;
}

function isUnique({ unique }: NewJob): boolean {
  return unique;
}

function tasksOf(jobs: readonly NewJob[]): string[] {
  return [...new Set(jobs.map(({ task }) => task))];
}

function toRefs(rows: InsertedRow[]): JobRef[] {
  const [first] = rows;
  return 'ids' in first
    ? first.ids.split(',').map((id) => ({ id, created: true }))
    : (rows as JobRef[]);
}
