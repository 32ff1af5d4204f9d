import type { Adapter } from './adapter.js';
import type { WorkflowAdapter } from './workflow-adapter.js';

/** Loaded on demand, so that a process holds one queue's code and `--quick` needs no peer. */
export const ADAPTERS = {
  ours: async () => (await import('./nest-pg-queue.js')).nestPgQueue,
  'graphile-default': async () => (await import('./graphile-worker.js')).graphileDefault,
  'graphile-tuned': async () => (await import('./graphile-worker.js')).graphileTuned,
  'pg-boss': async () => (await import('./pg-boss.js')).pgBoss,
  'bullmq-postgres': async () => (await import('./bullmq.js')).bullmqPostgres,
  'bullmq-redis': async () => (await import('./bullmq.js')).bullmqRedis,
  'bare-sql': async () => (await import('./bare-sql.js')).bareSql,
} satisfies Record<string, () => Promise<Adapter>>;

/** The same for the engines that have durable steps. */
export const WORKFLOW_ADAPTERS = {
  ours: async () => (await import('./nest-pg-queue.js')).nestPgQueueWorkflows,
  'dbos-queued': async () => (await import('./dbos.js')).dbosQueued,
  'dbos-direct': async () => (await import('./dbos.js')).dbosDirect,
  openworkflow: async () => (await import('./openworkflow.js')).openWorkflow,
} satisfies Record<string, () => Promise<WorkflowAdapter>>;

/** The name of a queue of plain jobs. */
export type JobQueueName = keyof typeof ADAPTERS;

/** The name of a workflow engine. */
export type EngineName = keyof typeof WORKFLOW_ADAPTERS;

/** A name that `--queues` accepts. */
export type QueueName = JobQueueName | EngineName;

/** Every queue of plain jobs, in the order of the report. */
export const QUEUE_NAMES = Object.keys(ADAPTERS) as QueueName[];
