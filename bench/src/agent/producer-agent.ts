import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource } from 'typeorm';
import { appDatabase, CALLERS, crash } from '../adapters/adapter.js';
import type { Address, NewJob, Producer } from '../adapters/adapter.js';
import { now, perSecond } from '../clock.js';
import { Agent } from './agent.js';
import { jobOf } from './job-shape.js';
import type { JobShape } from './job-shape.js';

const SEED_BATCH = 5000;
const REPEATED_KEYS = 100;
const PACING_TICK_MS = 5;
const MAX_UNACKNOWLEDGED = 50_000;

/** Jobs in one `enqueueMany` call of the workload that measures it. */
export const BULK_SIZE = 1000;

/** How long a producer runs flat out. */
export interface TimeBox {
  /** Run first and not timed, so that pools are open and code is compiled. */
  warmUpMs: number;
  measureMs: number;
}

/** What a producer achieved in a time box. */
export interface Throughput {
  rate: number;
  /** Every job that it was told had been stored, those of the warm-up included. */
  acknowledged: number;
}

/** Enqueues from a child process, in each of the patterns that the workloads need. */
export class ProducerAgent extends Agent {
  private opened?: { producer: Producer; address: Address };
  private ownDataSource?: DataSource;
  private created = 0;

  /** Connects, and creates the queue's tables. */
  async open(address: Address, shape: JobShape = {}): Promise<void> {
    this.opened = { producer: await this.adapter.openProducer(address, shape), address };
  }

  /** Stores a backlog. Some jobs with keys are sent twice, so a count shows whether keys work. */
  async seed(jobs: number, shape: JobShape = {}): Promise<void> {
    const { producer } = this.queue;
    for (let left = jobs; left > 0; left -= SEED_BATCH) {
      const batch = this.nextJobs(Math.min(left, SEED_BATCH), shape);
      await producer.enqueueMany(batch);
      if (shape.unique && left === jobs) await producer.enqueueMany(batch.slice(0, REPEATED_KEYS));
    }
  }

  /** Concurrent callers, each awaiting one `enqueue` after another. */
  enqueueSingly(box: TimeBox): Promise<Throughput> {
    const { producer } = this.queue;
    return this.saturate(box, CALLERS, () => producer.enqueue(this.nextJob()));
  }

  /** One caller, awaiting one `enqueueMany` after another. */
  enqueueInBulk(box: TimeBox, shape?: JobShape): Promise<Throughput> {
    const { producer } = this.queue;
    return this.saturate(box, 1, () => producer.enqueueMany(this.nextJobs(BULK_SIZE, shape)));
  }

  /** Concurrent TypeORM transactions, each writing a row of `table` and a job. */
  async enqueueInTransactions(box: TimeBox, table: string): Promise<Throughput> {
    const { enqueueIn } = this.queue.producer;
    if (!enqueueIn) throw new Error("This queue cannot enqueue in its caller's transaction");
    const dataSource = this.queue.producer.dataSource ?? (await this.connectApp());
    return this.saturate(box, CALLERS, () =>
      dataSource.transaction(async (transaction) => {
        const job = this.nextJob();
        await transaction.query(`insert into ${table} (reference) values ($1)`, [job.payload.n]);
        await enqueueIn(transaction, job);
      }),
    );
  }

  /** Enqueues a parent with so many children. It has the place after theirs in the ledger. */
  async fanOut(children: number): Promise<void> {
    const { fanOut } = this.queue.producer;
    if (!fanOut) throw new Error('This queue has no fan-out');
    await fanOut({ n: children, children });
  }

  /** Sends timed jobs one by one. The pauses are random so as not to fall in step with a timer. */
  async trickle(
    jobs: number,
    minPauseMs: number,
    maxPauseMs: number,
    group?: string,
  ): Promise<void> {
    for (let sent = 0; sent < jobs; sent++) {
      await sleep(minPauseMs + Math.random() * (maxPauseMs - minPauseMs));
      await this.enqueueTimed(group);
    }
  }

  /** Sends timed jobs at `rate` a second, whether or not earlier ones have been acknowledged. */
  async pace(jobs: number, rate: number): Promise<void> {
    const startedAt = now();
    let sent = 0;
    let acknowledged = 0;
    while (acknowledged < jobs) {
      const due = Math.min(jobs, ((now() - startedAt) * rate) / 1000);
      for (; sent < due; sent++) this.enqueueTimed().then(() => acknowledged++, crash);
      if (sent - acknowledged > MAX_UNACKNOWLEDGED) throw new Error('Enqueues cannot keep up');
      await sleep(PACING_TICK_MS);
    }
  }

  protected async release(): Promise<void> {
    await this.ownDataSource?.destroy();
    await this.opened?.producer.close();
  }

  private get queue(): { producer: Producer; address: Address } {
    if (!this.opened) throw new Error('The producer has not been opened');
    return this.opened;
  }

  private async connectApp(): Promise<DataSource> {
    const typeorm = await import('typeorm');
    this.ownDataSource = new typeorm.DataSource(appDatabase(this.queue.address.url));
    return this.ownDataSource.initialize();
  }

  private nextJob(shape: JobShape = {}): NewJob {
    return jobOf(this.created++, shape);
  }

  private nextJobs(count: number, shape?: JobShape): NewJob[] {
    return Array.from({ length: count }, () => this.nextJob(shape));
  }

  private enqueueTimed(group?: string): Promise<unknown> {
    const job = this.nextJob();
    if (group !== undefined) job.group = group;
    job.payload.sentAt = now();
    return this.queue.producer.enqueue(job);
  }

  private async saturate(
    { warmUpMs, measureMs }: TimeBox,
    callers: number,
    call: () => Promise<unknown>,
  ): Promise<Throughput> {
    const rateOver = async (milliseconds: number): Promise<number> => {
      const before = this.created;
      const startedAt = now();
      const caller = async (): Promise<void> => {
        do await call();
        while (now() - startedAt < milliseconds);
      };
      await Promise.all(Array.from({ length: callers }, caller));
      return perSecond(this.created - before, now() - startedAt);
    };
    // One call each opens the connections, which could otherwise use up the whole warm-up.
    await rateOver(0);
    await rateOver(warmUpMs);
    const rate = await rateOver(measureMs);
    return { rate, acknowledged: this.created };
  }
}
