import { now, perSecond } from '../clock.js';
import type { Trial } from '../harness/trial.js';
import { casesFor, ours, peersAmong, RATE } from './workload.js';
import type { Sample, Workload } from './workload.js';

const CHILDREN = 100_000;
const MANY_CHILDREN = 1_000_000;

const CLOCK =
  "The clock runs from the call that enqueues the parent until the parent's outcome is in the " +
  'database, so it includes storing the children. Each must have run once, before the parent ends.';

async function measure(trial: Trial, fullCount: number): Promise<Sample> {
  const children = trial.scaled(fullCount);
  const jobs = children + 1;
  const worker = trial.spawn('worker');
  const producer = await trial.openProducer();
  await worker.call('watchMemory');
  await trial.startWorker(worker, { jobs, workflow: 'parent' });

  const startedAt = now();
  await producer.call('fanOut', children);
  const sinceFirstStart = await trial.timeOutcomes([worker], jobs);
  const { firstStartAt } = await worker.call('progress', jobs);
  const time = firstStartAt - startedAt + sinceFirstStart;
  const peakMemory = await worker.call('peakMemory');
  await producer.call('close');
  await trial.verify([worker], jobs);
  return { jobs: children, figures: { rate: perSecond(children, time), time, peakMemory } };
}

const sizeOf = (count: number): string => `${count.toLocaleString('en-US')} children`;
const cases = casesFor(['ours', 'pg-boss'], (trial) => measure(trial, CHILDREN));

/** How fast a parent gets through children that do nothing. */
export const fanOut: Workload = {
  name: 'fan-out',
  title: `One parent with ${sizeOf(CHILDREN)}`,
  method:
    `${CLOCK} Ours is a workflow with one \`map\`. In pg-boss it is one \`flow\` whose last job ` +
    'depends on all the others, with dependencies resolved and jobs polled as often as it allows.',
  metrics: { rate: RATE },
  cases,
  targets: [{ metric: 'rate', against: peersAmong(cases), bound: 3 }],
};

const tenfold = { subject: sizeOf(MANY_CHILDREN), against: [sizeOf(CHILDREN)] };

/** The same at ten times the size, which must take no more memory. */
export const hugeMap: Workload = {
  name: 'huge-map',
  title: `A map of ${sizeOf(MANY_CHILDREN)}`,
  method: `${CLOCK} Memory is the resident peak of the one worker that runs parent and children.`,
  metrics: {
    time: { label: 'time', unit: 'milliseconds', better: 'lower' },
    peakMemory: { label: 'peak memory', unit: 'bytes', better: 'lower' },
  },
  cases: [CHILDREN, MANY_CHILDREN].map((count) =>
    ours(sizeOf(count), (trial) => measure(trial, count)),
  ),
  targets: [
    { metric: 'time', ...tenfold, bound: 12 },
    { metric: 'peakMemory', ...tenfold, bound: 1.2 },
  ],
  maxRuns: 1,
  timeoutMs: 300_000,
};
