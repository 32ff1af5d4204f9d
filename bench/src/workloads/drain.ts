import { QUEUE_NAMES } from '../adapters/index.js';
import type { QueueName } from '../adapters/index.js';
import { connect, queryNumber } from '../harness/postgres-host.js';
import type { Trial } from '../harness/trial.js';
import { backlogOf, drainBacklog } from './backlog.js';
import { casesFor, peersAmong, RATE } from './workload.js';
import type { Sample, Workload } from './workload.js';

async function drainUnderSnapshot(trial: Trial, queue: QueueName): Promise<Sample> {
  const holder = await connect(trial.site.address.url, trial.cleanup);
  const sample = await drainBacklog(trial, {
    jobs: backlogOf(trial, queue),
    beforeStart: async () => {
      await holder.query('begin isolation level repeatable read');
      await holder.query('select 1');
    },
  });
  const held = await queryNumber(
    trial.sql,
    `select count(*) from pg_stat_activity
     where datname = current_database() and state = 'idle in transaction' and age(backend_xmin) > 0`,
  );
  if (held === 0) throw new Error('The snapshot was not held to the end');
  return sample;
}

const drainCases = casesFor(QUEUE_NAMES, (trial, queue) =>
  drainBacklog(trial, { jobs: backlogOf(trial, queue) }),
);

/** How fast one process gets through jobs that do nothing. */
export const drain: Workload = {
  name: 'drain',
  title: 'Drain no-op jobs in one process',
  method:
    "The clock runs from the first handler's start until the last outcome is in the database. " +
    'The slower queues get a smaller backlog, to keep the run short.',
  metrics: { rate: RATE },
  cases: drainCases,
  targets: [{ metric: 'rate', against: peersAmong(drainCases), bound: 1.75 }],
};

const snapshotCases = casesFor(
  ['ours', 'graphile-tuned', 'pg-boss', 'bullmq-postgres', 'bare-sql'],
  drainUnderSnapshot,
);

/** The same, while a long transaction keeps PostgreSQL from removing dead rows. */
export const snapshot: Workload = {
  name: 'snapshot',
  title: 'Drain while an old snapshot is held',
  method:
    'A repeatable-read transaction stays open from before the worker starts. The slower queues ' +
    'get a smaller backlog, which leaves them fewer dead rows to step over.',
  metrics: { rate: RATE },
  cases: snapshotCases,
  targets: [{ metric: 'rate', against: peersAmong(snapshotCases), bound: 1.25 }],
};
