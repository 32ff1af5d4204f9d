import type { DataSource } from 'typeorm';
import type { Transaction } from '../transactions/transaction.js';
import type { Codec } from '../jobs/codec/codec.js';
import type { TaskName } from '../tasks/define-task.js';
import type { ConnectionConfig, PgConnection } from '../database/database.options.js';
import type { Duration } from '../support/duration.js';

/** The options of `PgQueueModule.forRoot()`. */
export interface PgQueueOptions {
  /** A URL or a `pg` config, or a pool, client or `DataSource` to borrow settings from. Default: the app's `DataSource`. */
  connection?: string | ConnectionConfig | PgConnection | DataSource;
  /** The queue's own connections, beside the one that listens. Default: 4. */
  poolSize?: number;
  /** A direct connection for LISTEN when `connection` is a pooler, or `false` to poll only. */
  listenConnection?: string | ConnectionConfig | PgConnection | false;
  /** The PostgreSQL schema that holds every object of the queue. Default: `'pgqueue'`. */
  schema?: string;
  /** `'verify'` only checks the schema, for a role that may not create objects. Default: `'run'`. */
  migrations?: 'run' | 'verify';
  /** `false` for a process that only enqueues. */
  worker?: WorkerOptions | false;
  /** How long finished jobs are kept. */
  retention?: RetentionOptions;
  /** Keeps instances of your own classes intact in payloads and results. */
  codecs?: readonly Codec[];
  /** The limit on a payload, a result, a progress value and metadata, each. Default: 1 MiB. */
  maxPayloadBytes?: number;
  /** Finds the transaction that an enqueue joins when it names none. */
  currentTransaction?: () => Transaction | undefined;
}

/** How this process runs jobs. */
export interface WorkerOptions {
  /** Handlers running at once in this process. Default: 10. */
  concurrency?: number;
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

/** How long jobs are kept after they reach each final state. */
export interface RetentionOptions {
  /** Default: `'1d'`. */
  completed?: Duration | 'forever';
  /** Default: `'1d'`. */
  cancelled?: Duration | 'forever';
  /** Default: `'30d'`. */
  failed?: Duration | 'forever';
}
