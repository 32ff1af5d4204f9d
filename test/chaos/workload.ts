import type { TaskOptions } from 'nest-pg-queue';
import type { PoolOptions } from '../../libs/pg-queue/src/tasks/task.options.js';

/** One task of the run: its handler, and the jobs that it is given. */
export interface Load {
  options?: TaskOptions;
  /** What `setLimits` sets once the workers are up: for the task, and for some of its groups. */
  limits?: PoolOptions;
  groupLimits?: Record<string, PoolOptions>;
  /** One claim must be seen to take more of its jobs, or of one group's, than this many slots. */
  outrunsSlots?: number;
  /** How long a handler takes. */
  ms?: number;
  /** The handler writes a row to the ledger, and completes its job in the same transaction. */
  effect?: boolean;
  /** One job in this many throws on its first attempt. */
  throwsOneIn?: number;
  /** Jobs in one transaction. Bursts are what press a task against its limit. */
  burst: number;
  /** A steady number of jobs a second, which the task's limits leave room to catch up on. */
  perSecond?: number;
  /** Else, the task's share of all the remaining jobs. */
  share?: number;
  /** Jobs are spread over this many groups, or unique keys. */
  groups?: number;
  uniqueWhile?: 'pending' | 'active';
}

/** What a job carries. */
export interface Payload {
  /** Its number in the ledger. Within a task, numbers rise in the order of enqueueing. */
  serial: number;
  throws?: boolean;
}

/** The slow tasks are there so that each fault finds a worker in mid-job. */
export const SLOW_MS = 2000;

/** The pools of each worker. */
export const POOLS = {
  shared: { concurrency: 3, globalConcurrency: 4, rateLimit: { limit: 40, per: 1000 } },
} satisfies Record<string, PoolOptions>;

/** The tasks that producers enqueue, by name. */
export const WORKLOAD: Record<string, Load> = {
  plain: { share: 0.9, burst: 40, throwsOneIn: 200 },
  effect: { share: 0.1, burst: 10, throwsOneIn: 50, effect: true },
  // With a single attempt, a job fails if a fault is ever charged to it.
  slow: { perSecond: 2, burst: 1, ms: SLOW_MS, options: { concurrency: 3, maxAttempts: 1 } },
  'slow-effect': { perSecond: 2, burst: 1, ms: SLOW_MS, effect: true, options: { concurrency: 3 } },
  'global-concurrency': {
    options: { globalConcurrency: 4 },
    perSecond: 12,
    burst: 15,
    ms: 40,
    throwsOneIn: 30,
  },
  'rate-limit': {
    options: { rateLimit: { limit: 30, per: 1000 } },
    perSecond: 10,
    burst: 50,
    throwsOneIn: 30,
  },
  'group-concurrency': {
    options: { perGroup: { concurrency: 2 } },
    perSecond: 12,
    burst: 20,
    groups: 4,
    ms: 40,
    throwsOneIn: 30,
  },
  'group-rate-limit': {
    options: { perGroup: { rateLimit: { limit: 5, per: 500 } } },
    perSecond: 10,
    burst: 30,
    groups: 4,
    throwsOneIn: 30,
  },
  ordered: {
    options: { perGroup: { ordered: true } },
    perSecond: 12,
    burst: 18,
    groups: 6,
    ms: 30,
    throwsOneIn: 30,
  },
  'unique-active': {
    uniqueWhile: 'active',
    perSecond: 4,
    burst: 4,
    groups: 3,
    ms: 300,
    throwsOneIn: 10,
  },
  'unique-pending': {
    uniqueWhile: 'pending',
    perSecond: 4,
    burst: 4,
    groups: 3,
    ms: 100,
    throwsOneIn: 10,
  },
  'pooled-slow': { options: { pool: 'shared' }, perSecond: 8, burst: 24, ms: 40, throwsOneIn: 30 },
  'pooled-quick': { options: { pool: 'shared' }, perSecond: 8, burst: 40, throwsOneIn: 30 },
  'set-for-task': {
    options: { globalConcurrency: 10 },
    limits: { globalConcurrency: 2, rateLimit: { limit: 20, per: 1000 } },
    perSecond: 6,
    burst: 30,
    ms: 20,
    throwsOneIn: 30,
  },
  'set-for-group': {
    groupLimits: { g1: { globalConcurrency: 1 }, g2: { rateLimit: { limit: 5, per: 500 } } },
    perSecond: 8,
    burst: 30,
    groups: 3,
    ms: 20,
    throwsOneIn: 30,
  },
  // Jobs that take no time are claimed ahead, many to each leased slot.
  'quick-limited': {
    options: { globalConcurrency: 2, rateLimit: { limit: 100, per: 500 } },
    outrunsSlots: 2,
    perSecond: 30,
    burst: 150,
    throwsOneIn: 100,
  },
  'quick-groups': {
    options: { perGroup: { concurrency: 1, rateLimit: { limit: 30, per: 500 } } },
    outrunsSlots: 1,
    perSecond: 30,
    burst: 150,
    groups: 3,
    throwsOneIn: 100,
  },
  'quick-unique-active': {
    uniqueWhile: 'active',
    perSecond: 15,
    burst: 60,
    groups: 60,
    throwsOneIn: 30,
  },
  'quick-unique-pending': {
    uniqueWhile: 'pending',
    perSecond: 15,
    burst: 60,
    groups: 60,
    throwsOneIn: 30,
  },
};

/** A task that no producer enqueues: it ticks every second, and makes up for outages. */
export const CRON_TASK = 'cron';
export const CRON_OPTIONS: TaskOptions = { cron: { expression: '* * * * * *', catchUp: 'all' } };

/** The jobs a second of each task, for `total` a second in all. The steady tasks never get less. */
export function ratesFor(total: number) {
  const loads = Object.entries(WORKLOAD);
  const steady = loads.reduce((sum, [, { perSecond = 0 }]) => sum + perSecond, 0);
  const rest = Math.max(total - steady, 10);
  return loads.map(([task, load]) => ({ task, perSecond: load.perSecond ?? load.share! * rest }));
}

/** Whether a job of the task may have to wait although a worker has room for it. */
export function isLimited(task: string) {
  const { options = {}, limits, groupLimits } = WORKLOAD[task] ?? {};
  const { globalConcurrency, rateLimit, perGroup, pool } = options;
  return Boolean(globalConcurrency ?? rateLimit ?? perGroup ?? pool ?? limits ?? groupLimits);
}
