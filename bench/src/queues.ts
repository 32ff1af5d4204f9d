import type { QueueName } from './adapters/index.js';

/** Where a queue keeps its jobs in PostgreSQL. */
export interface JobTable {
  name: string;
  /** True of a row of the case's backlog whose outcome has not been written. */
  unfinished: string;
  /** Finds the ids in `$1` through the primary key. */
  byIds: string;
}

/** What the harness knows of a queue without loading it. */
export interface QueueFacts {
  label: string;
  /** Targets compare with peers. Redis and bare SQL are references, shown for scale. */
  role: 'ours' | 'peer' | 'reference';
  storage: JobTable | 'redis';
}

// Leaves out the jobs that a case adds as ballast, which have another task or are due next month.
const OWN_TABLE: JobTable = {
  name: 'jobs',
  unfinished: `state <> 'completed' and task like 'task-%' and run_at < now() + interval '1 day'`,
  byIds: 'id = any($1)',
};

// Graphile Worker deletes a job to complete it.
const GRAPHILE_TABLE: JobTable = {
  name: '_private_jobs',
  unfinished: 'true',
  byIds: 'id = any($1)',
};

const DBOS_TABLE: JobTable = {
  name: 'workflow_status',
  unfinished: `status <> 'SUCCESS'`,
  byIds: 'workflow_uuid = any($1)',
};

const OPENWORKFLOW_TABLE: JobTable = {
  name: 'workflow_runs',
  unfinished: `status <> 'completed'`,
  byIds: `namespace_id = 'default' and id = any($1)`,
};

function tableKeyedBy(queueColumn: string): JobTable {
  return {
    name: 'job',
    unfinished: `state <> 'completed'`,
    byIds: `${queueColumn} = 'task-0' and id = any($1)`,
  };
}

/** The facts of each queue. */
export const QUEUES: Record<QueueName, QueueFacts> = {
  ours: { label: 'nest-pg-queue', role: 'ours', storage: OWN_TABLE },
  'graphile-default': { label: 'Graphile Worker, defaults', role: 'peer', storage: GRAPHILE_TABLE },
  'graphile-tuned': { label: 'Graphile Worker, tuned', role: 'peer', storage: GRAPHILE_TABLE },
  'pg-boss': { label: 'pg-boss, tuned', role: 'peer', storage: tableKeyedBy('name') },
  'bullmq-postgres': {
    label: 'BullMQ on PostgreSQL',
    role: 'peer',
    storage: tableKeyedBy('queue'),
  },
  'bullmq-redis': { label: 'BullMQ on Redis', role: 'reference', storage: 'redis' },
  'bare-sql': { label: 'bare SQL', role: 'reference', storage: OWN_TABLE },
  'dbos-queued': { label: 'DBOS, queued', role: 'peer', storage: DBOS_TABLE },
  'dbos-direct': { label: 'DBOS, without a queue', role: 'peer', storage: DBOS_TABLE },
  openworkflow: { label: 'OpenWorkflow', role: 'peer', storage: OPENWORKFLOW_TABLE },
};
