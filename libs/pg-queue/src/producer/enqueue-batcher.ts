import { UnreachableError } from '../database/database.js';
import { gaveWayToLock, isBadData, wasRefused } from '../database/sql-errors.js';
import type { JobRef } from '../jobs/job.js';
import { Batcher } from '../support/batcher.js';
import { backoffMs, pause } from '../support/deadline.js';
import { EnqueueUncertainError } from '../support/errors.js';
import { writeHalving } from '../support/halving.js';
import { reasonOf } from '../support/text.js';
import type { NewJob } from './sql/new-jobs.js';

/** The jobs of one call, which are written together or not at all. */
interface Call {
  jobs: readonly NewJob[];
  bytes: number;
  /** How often it has given way to another transaction's lock. */
  waits: number;
  resolve(refs: JobRef[]): void;
  reject(error: unknown): void;
}

/** Gathers concurrent enqueues into shared statements, and keeps one call's trouble from the rest. */
export class EnqueueBatcher {
  private readonly fresh = this.createBatcher(1000);
  /** Calls that wait for a lock try again one by one, so that they hold up only each other. */
  private readonly blocked = this.createBatcher(1);

  constructor(
    private readonly insert: (jobs: readonly NewJob[], bytes: number) => Promise<JobRef[]>,
  ) {}

  add(jobs: readonly NewJob[], bytes: number): Promise<JobRef[]> {
    return new Promise((resolve, reject) =>
      this.fresh.add({ jobs, bytes, waits: 0, resolve, reject }),
    );
  }

  /** Resolves once every call has been tried. */
  async idle(): Promise<void> {
    await this.fresh.idle();
    await this.blocked.idle();
  }

  private createBatcher(maxItems: number): Batcher<Call> {
    return new Batcher((calls) => this.write(calls), {
      maxItems,
      maxBytes: 1024 * 1024,
      bytesOf: ({ bytes }) => bytes,
    });
  }

  private write(calls: Call[]): Promise<void> {
    return writeHalving(calls, (part) => this.insertTogether(part), {
      mayBeOneItem: (error) => gaveWayToLock(error) || isBadData(error),
      onFailure: (part, error) => this.recover(part, error),
    });
  }

  private async insertTogether(calls: Call[]): Promise<void> {
    const refs = await this.insert(
      calls.length === 1 ? calls[0].jobs : calls.flatMap(({ jobs }) => jobs),
      calls.reduce((sum, { bytes }) => sum + bytes, 0),
    );
    let next = 0;
    for (const call of calls) call.resolve(refs.slice(next, (next += call.jobs.length)));
  }

  private recover(calls: Call[], error: unknown): void {
    if (gaveWayToLock(error)) {
      const [call] = calls;
      void pause(backoffMs(++call.waits, 10, 500)).then(() => this.blocked.add(call));
    } else {
      for (const call of calls) call.reject(explain(error));
    }
  }
}

/** An insert that got no answer is never repeated, since that could double its jobs unnoticed. */
function explain(error: unknown): unknown {
  if (error instanceof UnreachableError || wasRefused(error)) return error;
  return new EnqueueUncertainError(
    `The connection failed before PostgreSQL answered, so the enqueue may or may not have been written: ${reasonOf(error)}`,
    { cause: error },
  );
}
