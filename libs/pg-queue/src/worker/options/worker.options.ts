import {
  checkChoice,
  checkEntries,
  checkInteger,
  checkKeys,
  refuse,
} from '../../support/checks.js';
import { toMilliseconds } from '../../support/duration.js';
import type { Duration } from '../../support/duration.js';
import { IN_QUEUE_THREAD } from '../../support/queue-thread.js';
import { LIMIT_KEYS, readLimits } from '../../tasks/limits.js';
import type { Limits } from '../../tasks/limits.js';
import type { PoolOptions } from '../../tasks/task.options.js';
import { nameOf } from '../../tasks/define-task.js';
import type { TaskName } from '../../tasks/define-task.js';

/** How this process runs jobs. */
export interface WorkerOptions {
  /** Handlers running at once in this process. Default: 10. */
  concurrency?: number;
  /** Further slots, each for the tasks that name it as their `pool`. */
  pools?: Record<string, PoolOptions>;
  /** The tasks that this process runs. Default: all that have a handler. */
  tasks?: readonly TaskName[];
  /** `false` leaves starting to `WorkerService.start()`. Default: `true`. */
  autoStart?: boolean;
  /** How often to look for jobs whose notification was lost. Default: `'2s'`. */
  pollInterval?: Duration;
  /** How long a shutdown waits before it aborts handlers and releases their jobs. Default: `'25s'`. */
  shutdownTimeout?: Duration;
  /** Silence after which a process that still seems connected counts as dead. Default: `'60s'`. */
  lease?: Duration;
}

const CONCURRENCY = 10;

const KEYS = [
  'concurrency',
  'pools',
  'tasks',
  'autoStart',
  'pollInterval',
  'shutdownTimeout',
  'lease',
];

/** The worker's options, checked and with defaults. Pull consumers use the timings too. */
export class WorkerSettings {
  readonly enabled: boolean;
  readonly concurrency: number;
  readonly pools: Map<string, Limits>;
  readonly tasks: readonly string[] | undefined;
  readonly autoStart: boolean;
  readonly pollIntervalMs: number;
  readonly shutdownTimeoutMs: number;
  readonly leaseMs: number;
  private readonly givenPools: Map<string, PoolOptions>;

  constructor(given: WorkerOptions | false) {
    const options = given === false || IN_QUEUE_THREAD ? {} : given;
    checkKeys('worker', options, KEYS);
    if (options.tasks !== undefined && !Array.isArray(options.tasks)) {
      refuse('worker.tasks', 'an array of tasks', options.tasks);
    }
    this.enabled = given !== false && !IN_QUEUE_THREAD;
    this.concurrency = checkInteger('worker.concurrency', options.concurrency ?? CONCURRENCY);
    this.givenPools = new Map(checkEntries('worker.pools', options.pools ?? {}));
    this.pools = new Map([...this.givenPools].map(readPool));
    this.tasks = options.tasks?.map(nameOf);
    this.autoStart = checkChoice('worker.autoStart', options.autoStart ?? true, [true, false]);
    this.pollIntervalMs = toMilliseconds('worker.pollInterval', options.pollInterval ?? '2s', 10);
    this.shutdownTimeoutMs = toMilliseconds(
      'worker.shutdownTimeout',
      options.shutdownTimeout ?? '25s',
    );
    this.leaseMs = toMilliseconds('worker.lease', options.lease ?? '60s', 500);
  }

  /** Adds a pool that has this many slots at most. `worker.pools` may still limit it. */
  addPool(name: string, slots: number): void {
    const concurrency = Math.min(this.givenPools.get(name)?.concurrency ?? slots, slots);
    this.pools.set(name, { ...this.pools.get(name), concurrency });
  }
}

function readPool([pool, options]: [string, PoolOptions]): [string, Limits] {
  checkKeys(`worker.pools.${pool}`, options, LIMIT_KEYS);
  const limits = readLimits(options, `worker.pools.${pool}.`);
  return [pool, { ...limits, concurrency: limits.concurrency ?? CONCURRENCY }];
}
