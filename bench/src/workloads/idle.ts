import { setTimeout as sleep } from 'node:timers/promises';
import type { Limits } from '../adapters/adapter.js';
import type { Trial } from '../harness/trial.js';
import { casesFor } from './workload.js';
import type { Sample, Workload } from './workload.js';

const TASKS = 50;
const SETTLE_MS = 2000;
const WATCH_MS = 12_000;

async function measure(trial: Trial, limits?: Limits): Promise<Sample> {
  const worker = trial.spawn('worker');
  const producer = await trial.openProducer();
  await trial.startWorker(worker, { jobs: TASKS, tasks: TASKS, limits });
  await sleep(trial.scaled(SETTLE_MS));
  const figures = await worker.call('watchCost', trial.scaled(WATCH_MS));

  // A worker that had stopped would be cheap too, and so would one whose statements go uncounted.
  const before = await worker.call('statements');
  await producer.call('seed', TASKS, { tasks: TASKS });
  await trial.timeOutcomes([worker], TASKS);
  if ((await worker.call('statements')) === before) throw new Error('No statement was counted');
  await producer.call('close');
  await trial.verify([worker], TASKS);
  return { jobs: TASKS, figures };
}

/** What a worker costs when there is nothing to do. */
export const idle: Workload = {
  name: 'idle',
  title: `An idle worker with ${TASKS} tasks`,
  method:
    `Watched for ${WATCH_MS / 1000} s, from ${SETTLE_MS / 1000} s after it boots. Statements are ` +
    "the queries that its `pg` clients send, and CPU is the whole Node process's. Afterwards it " +
    'has to run a job of each task.',
  metrics: {
    statementRate: { label: 'statements', unit: 'per-second', better: 'lower' },
    coreShare: { label: 'share of a core', unit: 'percent', better: 'lower' },
  },
  cases: casesFor(['ours'], (trial) => measure(trial)),
  targets: [
    { metric: 'statementRate', bound: 2 },
    { metric: 'coreShare', bound: 0.01 },
  ],
};

/** The same, when every task has limits. */
export const idleLimited: Workload = {
  ...idle,
  name: 'idle-limited',
  title: `An idle worker with ${TASKS} limited tasks`,
  method: `Each task has a \`globalConcurrency\` and a \`rateLimit\`. ${idle.method}`,
  cases: casesFor(['ours'], (trial) =>
    measure(trial, { globalConcurrency: 5, rateLimit: { limit: 100, per: 1000 } }),
  ),
  targets: [{ metric: 'statementRate', bound: 4 }],
};
