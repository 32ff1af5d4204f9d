import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import type { Address } from '../adapters/adapter.js';
import type { QueueName } from '../adapters/index.js';
import type { JobShape } from '../agent/job-shape.js';
import { assertRanOnce } from '../agent/ledger.js';
import type { Progress } from '../agent/ledger.js';
import type { Agents } from '../agent/main.js';
import type { WorkerSetup } from '../agent/worker-agent.js';
import { now } from '../clock.js';
import { sum } from '../statistics.js';
import { Child } from './child.js';
import type { Cleanup } from './cleanup.js';
import type { Site } from './site.js';

const OUTCOME_POLL_MS = 1;
const PROGRESS_POLL_MS = 10;

/** What a trial is made from. */
export interface TrialSetting {
  queue: QueueName;
  site: Site;
  cleanup: Cleanup;
  /** Multiplies job counts and durations. */
  scale: number;
  /** Names the file for the CPU profile of a process, where profiles are wanted. */
  profilePath?: (role: keyof Agents) => string;
}

/** One run of one case: its site, its processes, and the steps that workloads have in common. */
export class Trial {
  readonly site: Site;
  readonly cleanup: Cleanup;
  /** Where the queue's processes connect. The harness itself always goes straight to the site. */
  address: Address;

  constructor(private readonly setting: TrialSetting) {
    this.site = setting.site;
    this.cleanup = setting.cleanup;
    this.address = setting.site.address;
  }

  /** The harness's connection to the case's database. */
  get sql(): pg.Client {
    if (!this.site.sql) throw new Error('This case needs a queue on PostgreSQL');
    return this.site.sql;
  }

  /** A job count or a duration at the scale of this run. */
  scaled(full: number): number {
    return Math.ceil(full * this.setting.scale);
  }

  /** Starts a process. It loads its code while the case goes on preparing. */
  spawn<Role extends keyof Agents>(role: Role): Child<Role> {
    const child = new Child(role, this.setting.queue);
    this.cleanup.defer(() => child.kill());
    return child;
  }

  /** Starts a producer process, which creates the queue's tables. */
  async openProducer(): Promise<Child<'producer'>> {
    const producer = this.spawn('producer');
    await producer.call('open', this.address);
    await this.profile(producer, 'producer');
    return producer;
  }

  /** Creates the tables and stores `jobs` jobs, from a process that has gone when this resolves. */
  async seed(jobs: number, shape?: JobShape): Promise<void> {
    const seeder = this.spawn('producer');
    await seeder.call('open', this.address, shape);
    await seeder.call('seed', jobs, shape);
    await seeder.call('close');
    await seeder.kill();
  }

  /** Boots the queue's worker in a process from `spawn`. */
  async startWorker(worker: Child<'worker'>, setup: WorkerSetup): Promise<void> {
    await worker.call('start', this.address, setup);
    await this.profile(worker, 'worker');
  }

  /**
   * Waits for the outcomes of `jobs` jobs, and gives the milliseconds from the first handler's
   * start until the last outcome was in the database.
   */
  async timeOutcomes(workers: Child<'worker'>[], jobs: number): Promise<number> {
    // The database is left alone until the last handler has returned.
    const progress = await this.handlersDone(workers, jobs);
    const recentIds = progress.flatMap((worker) => worker.recentIds);
    for (;;) {
      if ((await this.site.unfinished(recentIds)) === 0) {
        // A query sees the table as it was when it began, so the long scan is not on the clock.
        const askedAt = now();
        if ((await this.site.unfinished()) === 0) {
          return askedAt - Math.min(...progress.map((worker) => worker.firstStartAt));
        }
      }
      await sleep(OUTCOME_POLL_MS);
    }
  }

  /**
   * Like `timeOutcomes`, but gives up `limitMs` after the first handler's start. Gives how many
   * outcomes were in the database by then, and the milliseconds that they took.
   */
  async timeOutcomesWithin(
    worker: Child<'worker'>,
    jobs: number,
    limitMs: number,
  ): Promise<{ finished: number; elapsed: number }> {
    const { firstStartAt } = await worker.call('progress', 1);
    const timeUp = sleep(Math.max(0, firstStartAt + limitMs - now()), undefined, { ref: false });
    if (await Promise.race([worker.call('progress', jobs), timeUp])) {
      return { finished: jobs, elapsed: await this.timeOutcomes([worker], jobs) };
    }
    const elapsed = now() - firstStartAt;
    return { finished: jobs - (await this.site.unfinished()), elapsed };
  }

  /**
   * Stops the workers, and throws unless each of the `jobs` jobs ran exactly once. If they are
   * `cutShort`, a job may instead be waiting still.
   */
  async verify(workers: Child<'worker'>[], jobs: number, cutShort = false): Promise<void> {
    await Promise.all(workers.map((worker) => worker.call('close')));
    const ledgers = await Promise.all(workers.map((worker) => worker.call('entries')));
    assertRanOnce(jobs, ledgers, cutShort ? await this.site.unfinished() : 0);
  }

  /** Starts a process's CPU profile, where profiles are wanted. */
  async profile(
    child: Child<'producer' | 'worker' | 'workflow'>,
    role: keyof Agents,
  ): Promise<void> {
    const path = this.setting.profilePath?.(role);
    if (path !== undefined) await child.call('profile', path);
  }

  private async handlersDone(workers: Child<'worker'>[], jobs: number): Promise<Progress[]> {
    // A lone worker knows when it is done. Several have to be asked until their counts add up.
    const awaited = workers.length === 1 ? jobs : 0;
    for (;;) {
      const progress = await Promise.all(workers.map((worker) => worker.call('progress', awaited)));
      if (sum(progress.map(({ ran }) => ran)) >= jobs) return progress;
      await sleep(PROGRESS_POLL_MS);
    }
  }
}
