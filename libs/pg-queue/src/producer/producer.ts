import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { PayloadCodec } from '../jobs/codec/payload-codec.js';
import type { JobRef } from '../jobs/job.js';
import { WakeUps } from '../notifications/wake-ups.js';
import { InvalidPayloadError } from '../support/errors.js';
import type { TaskName } from '../tasks/define-task.js';
import { Telemetry } from '../telemetry/telemetry.js';
import type { TransactionOptions } from '../transactions/transaction.js';
import { Transactions } from '../transactions/transactions.js';
import type { CallerTransaction } from '../transactions/transactions.js';
import type { Write } from '../transactions/write.js';
import { checkJob, checkJobs } from './check-jobs.js';
import type { CheckedJobs } from './check-jobs.js';
import { EnqueueBatcher } from './enqueue-batcher.js';
import type { EnqueueOptions, JobRequest } from './enqueue.options.js';
import { insertJobs } from './sql/insert-jobs.js';
import { insertUniqueJobs } from './sql/insert-unique-jobs.js';
import { toJsonLines, withTrace } from './sql/new-jobs.js';
import type { NewJob } from './sql/new-jobs.js';

/** One call is one statement, and this keeps it well within what Node and PostgreSQL can hold. */
const MAX_CALL_BYTES = 200 * 1024 * 1024;

/** Ten seconds, and one more for each 200 kB. */
const deadlineFor = (bytes: number): number => 10_000 + Math.round(bytes / 200);

/** Checks and writes jobs, on the caller's connection or the queue's, and wakes workers afterwards. */
@Injectable()
export class Producer {
  // Unique jobs may have to wait for another transaction, so they never share a statement with others.
  private readonly plain = new EnqueueBatcher((jobs, bytes) => this.insert(jobs, bytes));
  private readonly unique = new EnqueueBatcher((jobs, bytes) => this.insert(jobs, bytes));

  constructor(
    private readonly database: Database,
    private readonly codec: PayloadCodec,
    private readonly transactions: Transactions,
    private readonly wakeUps: WakeUps,
    private readonly telemetry: Telemetry,
  ) {}

  enqueue(task: TaskName, payload: unknown, options: EnqueueOptions): Promise<JobRef[]> {
    return this.write(checkJob(task, payload, options, this.codec), options);
  }

  enqueueMany(requests: readonly JobRequest[], options: TransactionOptions): Promise<JobRef[]> {
    return this.write(checkJobs(requests, options, this.codec), options);
  }

  /** Resolves once every enqueue so far has been written and announced. */
  async flush(): Promise<void> {
    await Promise.all([this.plain.idle(), this.unique.idle(), this.transactions.flush()]);
    await this.wakeUps.flush();
  }

  /** Writes all of the jobs or none. */
  private async write(
    { jobs, validating }: CheckedJobs,
    options: TransactionOptions,
  ): Promise<JobRef[]> {
    if (jobs.length === 0) return [];
    // The call may be refused before anybody has waited for this.
    validating?.catch(() => undefined);
    const transaction = this.transactions.find(options);
    const { tracer, metrics } = this.telemetry;
    const route = (routed: NewJob[]): Promise<JobRef[]> =>
      this.route({ jobs: routed, validating }, transaction);
    const refs = await (tracer
      ? tracer.send(tasksOf(jobs), (trace) => route(jobs.map((job) => withTrace(job, trace))))
      : route(jobs));
    if (metrics) jobs.forEach(({ task }, index) => refs[index].created && metrics.sent(task));
    return refs;
  }

  private async route(
    { jobs, validating }: CheckedJobs,
    transaction: CallerTransaction | undefined,
  ): Promise<JobRef[]> {
    const bytes = jobs.reduce((sum, { json }) => sum + json.length, 0);
    if (bytes > MAX_CALL_BYTES) {
      throw new InvalidPayloadError(
        'The jobs of one call must come to less than 200 MiB. Make several calls in one transaction.',
      );
    }
    if (transaction) return this.insertIn(transaction, { jobs, validating });
    if (validating) await validating;
    await this.database.open();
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

  private async insertIn(
    transaction: CallerTransaction,
    { jobs, validating }: CheckedJobs,
  ): Promise<JobRef[]> {
    const params = { jobs: toJsonLines(jobs), impatient: false };
    return toRefs(
      await this.transactions.write(transaction, {
        write: statementFor(jobs),
        params: validating?.then(() => params) ?? params,
        afterwards: this.announcer(tasksOf(jobs)),
      }),
    );
  }

  /** Made apart, so that the jobs are not kept in memory until their transaction ends. */
  private announcer(tasks: readonly string[]): () => void {
    return () => tasks.forEach((task) => this.wakeUps.announce(task));
  }
}

type InsertedRow = { ids: string } | JobRef;

function statementFor(
  jobs: readonly NewJob[],
): Write<{ jobs: string; impatient: boolean }, InsertedRow> {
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
