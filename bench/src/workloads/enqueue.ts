import { CALLERS } from '../adapters/adapter.js';
import { QUEUE_NAMES } from '../adapters/index.js';
import { BULK_SIZE } from '../agent/producer-agent.js';
import type { Throughput, TimeBox } from '../agent/producer-agent.js';
import type { Child } from '../harness/child.js';
import { queryNumber } from '../harness/postgres-host.js';
import type { Trial } from '../harness/trial.js';
import { casesFor, peersAmong, RATE } from './workload.js';
import type { Case, Sample, Workload } from './workload.js';

// With 32 connections, rates still climb for over two seconds while the code compiles.
const WARM_UP_MS = 3000;
const MEASURE_MS = 2000;
const TIME_BOX =
  `Timed for ${MEASURE_MS / 1000} s after ${WARM_UP_MS / 1000} s of warm-up, with no worker ` +
  'running. The jobs stored must number those acknowledged.';

const ORDERS = 'public.orders';
const COMMIT_DELAY_MICROSECONDS = 1000;

/** Times a pattern of enqueues, and checks that they were stored. Gives the figure `rate`. */
export async function produce(
  trial: Trial,
  pattern: (producer: Child<'producer'>, box: TimeBox) => Promise<Throughput>,
): Promise<Sample> {
  const producer = await trial.openProducer();
  const box = { warmUpMs: trial.scaled(WARM_UP_MS), measureMs: trial.scaled(MEASURE_MS) };
  const { rate, acknowledged } = await pattern(producer, box);
  // Counted before the producer closes, which would let it write what it had only buffered.
  const stored = await trial.site.stored();
  if (stored !== acknowledged) throw new Error(`${acknowledged} acknowledged, ${stored} stored`);
  await producer.call('close');
  return { jobs: stored, figures: { rate } };
}

async function produceInTransactions(trial: Trial): Promise<Sample> {
  const { sql } = trial;
  await sql.query(`
    alter database ${sql.database} set commit_delay = ${COMMIT_DELAY_MICROSECONDS};
    alter database ${sql.database} set commit_siblings = 0;
    create table ${ORDERS} (
      id bigint generated always as identity primary key,
      reference integer not null
    )`);
  const sample = await produce(trial, (producer, box) =>
    producer.call('enqueueInTransactions', box, ORDERS),
  );
  const orders = await queryNumber(sql, `select count(*) from ${ORDERS}`);
  if (orders !== sample.jobs) throw new Error(`${orders} business rows, ${sample.jobs} jobs`);
  return sample;
}

const singleCases = casesFor(QUEUE_NAMES, (trial) =>
  produce(trial, (producer, box) => producer.call('enqueueSingly', box)),
);

/** Many requests at once, each enqueuing one job. */
export const enqueue: Workload = {
  name: 'enqueue',
  title: `\`enqueue\` from ${CALLERS} concurrent callers`,
  method: `Each caller awaits one job after another. Bare SQL is one INSERT a job. ${TIME_BOX}`,
  metrics: { rate: RATE },
  cases: singleCases,
  targets: [{ metric: 'rate', against: peersAmong(singleCases), bound: 10 }],
};

// One caller uses one connection, so Graphile Worker's two configurations are the same here.
const bulkCases = casesFor(
  QUEUE_NAMES.filter((queue) => queue !== 'graphile-default'),
  (trial) => produce(trial, (producer, box) => producer.call('enqueueInBulk', box)),
);

/** An import that enqueues in bulk. */
export const enqueueMany: Workload = {
  name: 'enqueue-many',
  title: '`enqueueMany` in thousands',
  method: `One caller awaits one call of ${BULK_SIZE} jobs after another. ${TIME_BOX}`,
  metrics: { rate: RATE },
  cases: bulkCases,
  targets: [{ metric: 'rate', against: peersAmong(bulkCases), bound: 1.5 }],
};

const plainInsert: Case = {
  label: 'a plain second INSERT',
  queue: 'bare-sql',
  measure: produceInTransactions,
};
const transactionCases = casesFor(['ours', 'graphile-tuned', 'pg-boss'], produceInTransactions);

/** What a job adds to the caller's own transaction when commits are slow. */
export const transactions: Workload = {
  name: 'transactions',
  title: `${CALLERS} connections, each transaction a business row and a job`,
  method:
    `TypeORM transactions, with \`commit_delay=${COMMIT_DELAY_MICROSECONDS}\` and ` +
    '`commit_siblings=0` standing in for a slower disk. Both peers notify in the commit. BullMQ ' +
    `is left out: its \`add\` takes no transaction. ${TIME_BOX}`,
  metrics: { rate: RATE },
  cases: [...transactionCases, plainInsert],
  targets: [
    { metric: 'rate', against: peersAmong(transactionCases), bound: 3 },
    { metric: 'rate', against: [plainInsert.label], bound: 0.8 },
  ],
};
