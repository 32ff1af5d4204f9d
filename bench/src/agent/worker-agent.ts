import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { crash, taskName } from '../adapters/adapter.js';
import type { Address, Closable, Limits, ThreadPlan, WorkerPlan } from '../adapters/adapter.js';
import { now, perSecond } from '../clock.js';
import { ROUNDS_VARIABLE } from '../threads/compute.js';
import { Agent } from './agent.js';
import { Ledger } from './ledger.js';
import type { LedgerEntries, Progress } from './ledger.js';
import { countStatements } from './statement-counter.js';

const MEMORY_SAMPLE_MS = 50;

/** What a worker process is to expect. */
export interface WorkerSetup {
  /** How many jobs the whole case has. */
  jobs: number;
  /** How many tasks it handles; one by default. */
  tasks?: number;
  /** How long each handler takes; by default it returns at once. */
  handlerMs?: number;
  /** How long completed jobs are kept; by default, as the queue sees fit. */
  retention?: number;
  /** How many handlers may run at once, where that is not the usual number. */
  slots?: number;
  threads?: ThreadPlan;
  workflow?: WorkerPlan['workflow'];
  limits?: Limits;
  /** How many of the tasks, from the first, have those limits; all by default. */
  limitedTasks?: number;
  /** The length of the filler that every payload must arrive with. */
  fillerBytes?: number;
  /** Whether to keep what `startTimes` gives. */
  timeStarts?: boolean;
}

/** Runs a queue's worker in a child process, and observes it from within. */
export class WorkerAgent extends Agent {
  private ledger = new Ledger(0);
  private worker?: Closable;
  private latencies: number[] = [];
  private starts?: Float64Array;
  private peakRss = 0;
  private readonly loopDelays = monitorEventLoopDelay({ resolution: 1 });
  private counter?: () => number;

  /** Boots the worker, which starts on whatever jobs there are. */
  async start(address: Address, setup: WorkerSetup): Promise<void> {
    this.ledger = new Ledger(setup.jobs);
    if (setup.timeStarts) this.starts = new Float64Array(setup.jobs).fill(Infinity);
    const tasks = Array.from({ length: setup.tasks ?? 1 }, (_, index) => taskName(index));
    const limited = tasks.slice(0, setup.limitedTasks);
    if (setup.threads) process.env[ROUNDS_VARIABLE] = String(setup.threads.rounds);
    this.worker = await this.adapter.startWorker(address, {
      tasks,
      retention: setup.retention,
      slots: setup.slots,
      workflow: setup.workflow,
      threads: setup.threads,
      limits: Object.fromEntries(limited.map((task) => [task, setup.limits])),
      handle: this.handler(setup),
    });
    if (setup.threads?.rounds) this.loopDelays.enable();
  }

  /** Answers once at least `count` handlers have finished here. */
  async progress(count: number): Promise<Progress> {
    await this.ledger.reach(count);
    return this.ledger.progress;
  }

  /** Which jobs ran here, and how often. */
  entries(): LedgerEntries {
    return this.ledger.entries;
  }

  /** When the handler of each job started, by the job's number; `Infinity` if it has not. */
  startTimes(): number[] {
    if (!this.starts) throw new Error('The worker was not asked to time its starts');
    return Array.from(this.starts);
  }

  /** The milliseconds from enqueue to handler start of each job since the last call. */
  takeLatencies(): number[] {
    const taken = this.latencies;
    this.latencies = [];
    return taken;
  }

  /** Starts sampling resident memory. Linux's own peak figure would include the parent's. */
  watchMemory(): void {
    setInterval(() => this.peakMemory(), MEMORY_SAMPLE_MS).unref();
  }

  /** The most resident bytes seen so far. */
  peakMemory(): number {
    this.peakRss = Math.max(this.peakRss, process.memoryUsage.rss());
    return this.peakRss;
  }

  /** The 99th percentile of the main event loop's delay while threads computed, in milliseconds. */
  loopDelay(): number {
    return this.loopDelays.percentile(99) / 1e6;
  }

  /** The bytes of heap that survive a full collection. */
  liveHeap(): number {
    if (!globalThis.gc) throw new Error('The agent must be started with --expose-gc');
    globalThis.gc();
    return process.memoryUsage().heapUsed;
  }

  /** The statements sent since this was first called. */
  statements(): number {
    this.counter ??= countStatements();
    return this.counter();
  }

  /** Watches this process for a while: its statements a second, and its share of a core. */
  async watchCost(milliseconds: number): Promise<{ statementRate: number; coreShare: number }> {
    const sentBefore = this.statements();
    const startedAt = now();
    const before = process.cpuUsage();
    await sleep(milliseconds);
    const { user, system } = process.cpuUsage(before);
    const elapsed = now() - startedAt;
    return {
      statementRate: perSecond(this.statements() - sentBefore, elapsed),
      coreShare: (user + system) / 1000 / elapsed,
    };
  }

  protected async release(): Promise<void> {
    this.loopDelays.disable();
    await this.worker?.close();
  }

  private handler({ handlerMs, fillerBytes }: WorkerSetup): WorkerPlan['handle'] {
    return ({ n, sentAt, filler, children }, id) => {
      this.ledger.start();
      if (this.starts) this.starts[n] = now();
      if (filler?.length !== fillerBytes) crash(`The payload of job ${n} is not as it was sent`);
      if (children && this.ledger.progress.ran < children)
        crash('A parent ended before its children');
      if (sentAt !== undefined) this.latencies.push(now() - sentAt);
      if (handlerMs === undefined) return this.ledger.finish(n, id);
      return sleep(handlerMs).then(() => this.ledger.finish(n, id));
    };
  }
}
