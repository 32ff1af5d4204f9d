import { setTimeout as sleep } from 'node:timers/promises';
import type { QueueService } from 'nest-pg-queue';
import type { DataSource, EntityManager } from 'typeorm';
import { now } from './clock.js';
import { recordOrders } from './ledger.js';
import type { Random } from './random.js';
import { WORKLOAD, ratesFor } from './workload.js';

const ROLLS_BACK_ONE_IN = 10;
const JOBS_IN_A_CALL = 4;
const GIVE_UP_MS = 60_000;

class DeliberateRollback extends Error {}

/** One producer for each task, which enqueues by overlapping calls in transactions and rolls some of them back. */
export class Producers {
  /** The serials of jobs whose commit was acknowledged. */
  readonly acknowledged: number[] = [];
  /** Jobs rolled back on purpose. */
  rolledBack = 0;

  private serial = 0;
  private readonly failingSince = new Map<string, number>();

  constructor(
    private readonly db: DataSource,
    private readonly queue: QueueService,
  ) {}

  async run(random: Random, jobsPerSecond: number, isEnough: () => boolean) {
    const startedAt = now();
    await Promise.all(
      ratesFor(jobsPerSecond).map(async ({ task, perSecond }) => {
        const choices = random.fork(task);
        for (let made = 0; !isEnough();) {
          const isDue = made <= (perSecond * (now() - startedAt)) / 1000;
          const added = isDue ? await this.transact(task, choices) : 0;
          made += added;
          if (added === 0) await sleep(50);
        }
      }),
    );
  }

  /** Gives the number of jobs that are known to be committed. */
  private async transact(task: string, random: Random) {
    const rollsBack = random.oneIn(ROLLS_BACK_ONE_IN);
    const abandons = rollsBack && random.oneIn(2);
    const requests = this.draw(task, random);
    let created: number[] = [];
    try {
      await this.db.transaction(async (transaction) => {
        created = await this.enqueue(transaction, task, requests, abandons);
        if (rollsBack) throw new DeliberateRollback();
      });
      this.acknowledged.push(...created);
      this.failingSince.delete(task);
      return created.length;
    } catch (error) {
      if (error instanceof DeliberateRollback)
        this.rolledBack += abandons ? requests.length : created.length;
      else this.tolerate(task, error);
      return 0;
    }
  }

  /** A fault breaks transactions off, and the ledger tells whether they committed. No fault lasts. */
  private tolerate(task: string, cause: unknown) {
    const since = this.failingSince.get(task) ?? now();
    this.failingSince.set(task, since);
    if (now() - since > GIVE_UP_MS) throw new Error(`Cannot enqueue ${task} any more`, { cause });
  }

  private draw(task: string, random: Random) {
    const { burst, groups, throwsOneIn } = WORKLOAD[task];
    return Array.from({ length: burst }, () => ({
      serial: ++this.serial,
      group: groups ? `g${random.between(1, groups)}` : undefined,
      throws: throwsOneIn !== undefined && random.oneIn(throwsOneIn),
    }));
  }

  /** Gives the serials of the jobs that were created, and not matched to one with their key. */
  private async enqueue(
    transaction: EntityManager,
    task: string,
    requests: ReturnType<Producers['draw']>,
    abandons: boolean,
  ) {
    const { options, uniqueWhile } = WORKLOAD[task];
    // A commit whose connection was cut may still be on its way, and order needs it to land first.
    if (options?.perGroup?.ordered) await transaction.query('select pg_advisory_xact_lock(1)');
    const jobs = requests.map(({ group, ...payload }) => ({
      task,
      payload,
      ...(uniqueWhile ? { unique: { key: group!, while: uniqueWhile } } : { group }),
    }));
    const calls = Array.from({ length: Math.ceil(jobs.length / JOBS_IN_A_CALL) }, (_, n) =>
      this.queue.enqueueMany(jobs.slice(n * JOBS_IN_A_CALL, (n + 1) * JOBS_IN_A_CALL), {
        transaction,
      }),
    );
    // The ROLLBACK then overtakes the calls that still wait for their turn.
    if (abandons) calls.push(Promise.reject(new DeliberateRollback()));
    const refs = (await Promise.all(calls)).flat();
    const at = now();
    const orders = requests.map(({ serial, group = null }, index) => {
      const { id: jobId, created } = refs[index];
      return { serial, task, group, jobId, created, at };
    });
    await recordOrders(transaction, orders);
    return orders.filter(({ created }) => created).map(({ serial }) => serial);
  }
}
