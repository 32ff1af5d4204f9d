import { setTimeout as sleep } from 'node:timers/promises';
import { SLEEPER_TASK } from '../adapters/adapter.js';
import { queryNumber } from '../harness/postgres-host.js';
import type { Trial } from '../harness/trial.js';
import { BACKLOG, drainBacklog } from './backlog.js';
import { ours, RATE } from './workload.js';
import type { Sample, Workload } from './workload.js';

const SLEEPERS = 100_000;
const WARM_UP_SHARE = 0.05;
const POLL_MS = 50;
const SETTLE_MS = 2000;
const WATCH_MS = 12_000;

function countAsleep(trial: Trial): Promise<number> {
  return queryNumber(
    trial.sql,
    `select count(*) from ${trial.address.schema}.jobs
     where task = $1 and state = 'pending' and run_at > now() + interval '1 day'`,
    [SLEEPER_TASK],
  );
}

/** Has one worker run `count` workflows up to their sleep, and gives what they cost it afterwards. */
async function putToSleep(trial: Trial, count: number): Promise<Sample['figures']> {
  const worker = trial.spawn('worker');
  const producer = await trial.openProducer();
  await trial.startWorker(worker, { jobs: count, workflow: 'sleeper' });
  let asleep = 0;
  const heapWith = async (total: number): Promise<number> => {
    await producer.call('seed', total - asleep, { task: SLEEPER_TASK });
    await worker.call('progress', total);
    while ((asleep = await countAsleep(trial)) < total) await sleep(POLL_MS);
    await sleep(trial.scaled(SETTLE_MS));
    return worker.call('liveHeap');
  };
  const before = await heapWith(Math.ceil(count * WARM_UP_SHARE));
  const heapGrowth = (await heapWith(count)) - before;
  await producer.call('close');
  const { statementRate } = await worker.call('watchCost', trial.scaled(WATCH_MS));

  // A worker whose statements go uncounted would look cheap too. Stopping sends some.
  const counted = await worker.call('statements');
  await trial.verify([worker], count);
  if ((await worker.call('statements')) === counted) throw new Error('No statement was counted');
  await Promise.all([worker.kill(), producer.kill()]);
  return { heapGrowth, statementRate };
}

async function measure(trial: Trial, count: number): Promise<Sample> {
  const costs = await putToSleep(trial, count);
  const { jobs, figures } = await drainBacklog(trial, {
    jobs: trial.scaled(BACKLOG),
    workflow: 'sleeper',
  });
  const asleep = await countAsleep(trial);
  if (asleep !== count) throw new Error(`${asleep} of ${count} workflows are still asleep`);
  return { jobs, figures: { ...figures, ...costs } };
}

const MANY = `${SLEEPERS.toLocaleString('en-US')} asleep`;
const NONE = 'none asleep';

/** What workflows cost while they wait. */
export const sleepingWorkflows: Workload = {
  name: 'sleeping-workflows',
  title: `${SLEEPERS.toLocaleString('en-US')} sleeping workflows`,
  method:
    'One worker runs each through a step and into a sleep of a month. Heap is what survives a full ' +
    `collection, from when ${100 * WARM_UP_SHARE}% are asleep to when all are. Its statements are then ` +
    `counted for ${WATCH_MS / 1000} s. Last, a new worker that also handles the workflow drains plain jobs.`,
  metrics: {
    rate: { ...RATE, label: 'plain drain' },
    heapGrowth: { label: 'heap growth', unit: 'bytes', better: 'lower' },
    statementRate: { label: 'statements', unit: 'per-second', better: 'lower' },
  },
  cases: [
    ours(NONE, (trial) => measure(trial, 0)),
    ours(MANY, (trial) => measure(trial, trial.scaled(SLEEPERS))),
  ],
  targets: [
    { metric: 'rate', subject: MANY, against: [NONE], bound: 0.9 },
    // Ten bytes a workflow, which is less than any object.
    { metric: 'heapGrowth', subject: MANY, bound: 1e6 },
    // The bound of an idle worker.
    { metric: 'statementRate', subject: MANY, bound: 2 },
  ],
  maxRuns: 1,
  timeoutMs: 300_000,
};
