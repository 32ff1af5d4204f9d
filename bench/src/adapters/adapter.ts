import type { DataSource, EntityManager } from 'typeorm';

/** Handlers running at once in one worker process, for every queue that has such a setting. */
export const CONCURRENCY = 24;

/** The pool of a tuned peer: a connection for each handler, and one to spare. */
export const PEER_POOL_SIZE = CONCURRENCY + 1;

/** Callers, and connections, in the workloads that enqueue concurrently. */
export const CALLERS = 32;

/** What every job carries. */
export interface Payload {
  /** The job's place in the ledger that proves it ran once. */
  n: number;
  /** The monotonic time of the enqueue call, where latency is measured. */
  sentAt?: number;
  /** Random text, where the size of a payload matters. */
  filler?: string;
  /** Of a parent: how many jobs must have run before it ends. */
  children?: number;
}

/** A job to enqueue. The peers read its options only in `enqueueMany`. */
export interface NewJob {
  task: string;
  payload: Payload;
  /** Its group, or its named queue in Graphile Worker. */
  group?: string;
  /** No other waiting job may have this key. */
  unique?: string;
  /** Only nest-pg-queue reads it. */
  priority?: number;
  /** In milliseconds. Only nest-pg-queue reads it. */
  delay?: number;
}

/** Where a case keeps its jobs. */
export interface Address {
  url: string;
  schema: string;
}

/** The limits of a task. A peer is given only those that it has. */
export interface Limits {
  globalConcurrency?: number;
  /** `per` is in milliseconds. */
  rateLimit?: { limit: number; per: number };
  perGroup?: { concurrency: number } | { ordered: true };
}

/** Jobs that run outside the main thread. */
export interface ThreadPlan {
  count: number;
  /** How much each job computes. */
  rounds: number;
  /** Child processes in place of threads. Only BullMQ reads it. */
  forked?: boolean;
}

/** What a worker is to run. */
export interface WorkerPlan {
  tasks: string[];
  /** Milliseconds for which completed jobs are kept. Only nest-pg-queue reads it. */
  retention?: number;
  /** Takes the place of `CONCURRENCY`. Only nest-pg-queue reads it. */
  slots?: number;
  /** If set, `handle` gets what each job returned there. Only nest-pg-queue and BullMQ on Redis read it. */
  threads?: ThreadPlan;
  /** By the name of the task. */
  limits: Record<string, Limits | undefined>;
  /** A workflow to run beside the tasks. pg-boss takes `parent` to mean job dependencies. */
  workflow?: 'parent' | 'sleeper';
  handle: (payload: Payload, id: string) => Promise<void> | void;
}

/** Something that holds connections. */
export interface Closable {
  close(): Promise<void>;
}

/** The enqueuing side of a queue, connected and migrated. */
export interface Producer extends Closable {
  enqueue(job: NewJob): Promise<unknown>;
  enqueueMany(jobs: NewJob[]): Promise<unknown>;
  /** Absent where the queue cannot join its caller's transaction. */
  enqueueIn?: (transaction: EntityManager, job: NewJob) => Promise<unknown>;
  /** Enqueues a parent that ends after children numbered from 0. Absent where that is not measured. */
  fanOut?: (parent: Required<Pick<Payload, 'n' | 'children'>>) => Promise<unknown>;
  /** The application's own connections, where the queue lives in an application that has them. */
  dataSource?: DataSource;
}

/** One queue in one configuration, behind the calls that the workloads make. */
export interface Adapter {
  /** `unique` announces jobs with keys, which pg-boss has to know when it creates its queue. */
  openProducer(address: Address, expected: { unique?: boolean }): Promise<Producer>;
  startWorker(address: Address, plan: WorkerPlan): Promise<Closable>;
}

/** The name of the task with this index. */
export function taskName(index: number): string {
  return `task-${index}`;
}

/** The only task of every workload that peers take part in. */
export const MAIN_TASK = taskName(0);

/** The workflow that fans out to jobs of the main task. */
export const PARENT_TASK = 'task-parent';

/** The workflow that sleeps. Its name keeps it out of the count of unfinished jobs. */
export const SLEEPER_TASK = 'sleeper';

/** The TypeORM settings of the application whose transactions enqueue jobs. */
export function appDatabase(url: string): { type: 'postgres'; url: string; poolSize: number } {
  return { type: 'postgres', url, poolSize: CALLERS };
}

/** Ends the process on a queue's background error, which would otherwise pass for slowness. */
export function crash(error: unknown): never {
  console.error(error);
  process.exit(1);
}
