import type { DatabaseOptions } from '../database/database.options.js';
import type { CodecOptions } from '../jobs/codec/codec.js';
import type { RetentionOptions } from '../jobs/retention.js';
import type { InterceptorOptions } from '../tasks/job-interceptors.js';
import type { TaskLayerOptions } from '../tasks/task-layers.js';
import type { Transaction } from '../transactions/transaction.js';
import type { WorkerOptions } from '../worker/options/worker.options.js';

/** The options of `PgQueueModule.forRoot()`. */
export interface PgQueueOptions
  extends DatabaseOptions, CodecOptions, TaskLayerOptions, InterceptorOptions {
  /** `false` for a process that only enqueues. */
  worker?: WorkerOptions | false;
  /** How long finished jobs are kept. */
  retention?: RetentionOptions;
  /** Finds the transaction that a write joins when it names none. */
  currentTransaction?: () => Transaction | undefined;
}
