import type { QueueService } from 'nest-pg-queue';
import type pg from 'pg';
import { Database } from '../../../libs/pg-queue/src/database/database.js';
import { chargeCrash } from '../../../libs/pg-queue/src/worker/attempts/sql/charge-crash.js';
import { claimJobs } from '../../../libs/pg-queue/src/worker/claims/sql/claim-jobs.js';
import { readClaim } from '../../../libs/pg-queue/src/worker/attempts/claimed-job.js';
import type { ClaimedJob } from '../../../libs/pg-queue/src/worker/attempts/claimed-job.js';
import { completeJobInTransaction } from '../../../libs/pg-queue/src/worker/attempts/sql/complete-job-in-transaction.js';
import { completeJobs } from '../../../libs/pg-queue/src/worker/attempts/sql/complete-jobs.js';
import { declareDead } from '../../../libs/pg-queue/src/worker/liveness/sql/declare-dead.js';
import { registerWorker } from '../../../libs/pg-queue/src/worker/liveness/sql/register-worker.js';
import {
  SUSPECT_CRASHES,
  rescueJobs,
} from '../../../libs/pg-queue/src/worker/liveness/sql/rescue-jobs.js';
import { settleJobs } from '../../../libs/pg-queue/src/worker/attempts/sql/settle-jobs.js';
import { stageJobs } from '../../../libs/pg-queue/src/worker/claims/sql/stage-jobs.js';
import type { TestBed } from '../../support/test-bed.js';
import type { Ending } from './model.js';

const TASK = 'task';
const HOUR_MS = 3_600_000;
const error = { name: 'Error', message: 'On purpose' };

const OUTCOMES = {
  'complete in a mixed batch': { state: 'completed' },
  'fail for good': { state: 'failed', error },
  'fail and back off': { state: 'pending', error, delayMs: HOUR_MS },
  'retry later': { state: 'pending', refund: true, delayMs: HOUR_MS },
  release: { state: 'pending', refund: true },
};

/**
 * The model's operations on a real database. It runs a worker's statements itself, since no real
 * worker can be made to report in every order.
 */
export class RealQueue {
  private jobIds: string[] = [];
  private workers: { workerId: number; epoch: number }[] = [];
  private attempts: ClaimedJob[] = [];

  private constructor(
    private readonly bed: TestBed,
    private readonly queue: QueueService,
    private readonly database: Database,
    private readonly client: pg.Client,
  ) {}

  static async start(bed: TestBed) {
    const { app, queue } = await bed.start([], { worker: false });
    return new RealQueue(bed, queue, app.get(Database), await bed.client());
  }

  async reset() {
    await this.bed.sql('delete from queue.jobs; delete from queue.workers');
    this.jobIds = [];
    this.workers = [];
    this.attempts = [];
  }

  async addWorker() {
    const worker = { host: 'test', pid: 1, tasks: [TASK], leaseMs: HOUR_MS, lockKey: null };
    this.workers.push(...(await this.database.run(registerWorker, worker)));
  }

  async enqueue(priority: number, delayed: boolean) {
    const { id } = await this.queue.enqueue(TASK, null, { priority, delay: delayed ? HOUR_MS : 0 });
    this.jobIds.push(id);
  }

  async passTime() {
    await this.bed.sql('update queue.jobs set run_at = now() where run_at > now()');
    await this.database.run(stageJobs, { tasks: [TASK], limit: 1000 });
  }

  async claim(worker: number, limit: number) {
    const rows = await this.database.run(claimJobs, {
      ...this.workers[worker],
      tasks: JSON.stringify([{ turn: 0, task: TASK, room: limit }]),
      limit,
      slots: limit,
      aheadBytes: 0,
      snapshots: false,
    });
    const claimed = readClaim(rows).jobs;
    for (const { id, claim, crashes } of claimed.filter((job) => job.crashes >= SUSPECT_CRASHES)) {
      await this.database.run(chargeCrash, { id, claim, crashes: crashes + 1 });
    }
    this.attempts.push(...claimed);
    return claimed.map(({ id }) => this.jobIds.indexOf(id));
  }

  async end(attempt: number, ending: Ending) {
    const { id, claim } = this.attempts[attempt];
    const result = String(attempt);
    switch (ending) {
      case 'complete':
        // As in the worker, the short statement is for first claims only.
        return claim === 1
          ? this.database.run(completeJobs, {
              ids: `{${id}}`,
              results: JSON.stringify({ [id]: attempt }),
              snapshots: false,
            })
          : this.database.run(settleJobs, {
              outcomes: JSON.stringify([
                { id, claim, state: 'completed', result, followed: false },
              ]),
              snapshots: false,
            });
      case 'completeIn and commit':
      case 'completeIn and roll back':
        await this.client.query('begin');
        await this.client.query(
          completeJobInTransaction.bind(this.database.names, { id, claim, result }),
        );
        return this.client.query(ending === 'completeIn and commit' ? 'commit' : 'rollback');
      default: {
        const outcome = OUTCOMES[ending];
        const outcomes = [
          {
            id,
            claim,
            followed: false,
            ...outcome,
            ...(outcome.state === 'completed' && { result }),
          },
        ];
        return this.database.run(settleJobs, {
          outcomes: JSON.stringify(outcomes),
          snapshots: false,
        });
      }
    }
  }

  cancel(job: number) {
    return this.queue.cancel(this.jobIds[job]);
  }

  retry(job: number) {
    return this.queue.retry(this.jobIds[job]);
  }

  async die(worker: number) {
    await this.bed.sql(`update queue.workers set heartbeat_at = now() - 2 * lease where id = $1`, [
      this.workers[worker].workerId,
    ]);
    await this.database.run(declareDead, { workerId: 0 });
  }

  async rescue() {
    const rescued = await this.database.run(rescueJobs, { snapshots: false });
    return rescued.filter(({ state }) => state === 'failed').length;
  }

  async view() {
    expect(
      await this.bed.sql(`select id, state, final_state, finished_at from queue.jobs
        where final_state is distinct from case when state not in ('pending', 'running') then state end
          or (final_state is null) <> (finished_at is null)`),
    ).toEqual([]);
    return this.bed.sql(`
      select state, attempt, coalesce(jsonb_array_length(errors), 0) as errors, result
      from queue.jobs order by id`);
  }
}
