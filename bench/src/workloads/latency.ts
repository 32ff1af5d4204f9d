import { QUEUE_NAMES } from '../adapters/index.js';
import type { Trial } from '../harness/trial.js';
import { quantile } from '../statistics.js';
import { casesFor, peersAmong } from './workload.js';
import type { Sample, Workload } from './workload.js';

const WARM_UP_JOBS = 50;
// Enough for the p99 to rest on ten jobs, not on one or two pauses of the machine.
const JOBS = 1000;
const MIN_PAUSE_MS = 10;
const MAX_PAUSE_MS = 20;

/** Sends single jobs to an idle worker. Gives the figures `p50` and `p99`. */
export async function timeIdleJobs(trial: Trial, jobs: number): Promise<Sample> {
  const total = WARM_UP_JOBS + jobs;
  const worker = trial.spawn('worker');
  const producer = await trial.openProducer();
  await trial.startWorker(worker, { jobs: total });

  await producer.call('trickle', WARM_UP_JOBS, 0, 0);
  await trial.timeOutcomes([worker], WARM_UP_JOBS);
  await worker.call('takeLatencies');

  await producer.call('trickle', jobs, MIN_PAUSE_MS, MAX_PAUSE_MS);
  await trial.timeOutcomes([worker], total);
  const latencies = await worker.call('takeLatencies');
  await producer.call('close');
  await trial.verify([worker], total);
  return { jobs, figures: { p50: quantile(latencies, 0.5), p99: quantile(latencies, 0.99) } };
}

// The bare loop has no way to be woken.
const cases = casesFor(
  QUEUE_NAMES.filter((queue) => queue !== 'bare-sql'),
  (trial) => timeIdleJobs(trial, trial.scaled(JOBS)),
);

/** How soon an idle worker starts a new job. */
export const latency: Workload = {
  name: 'latency',
  title: 'Idle: enqueue to handler start in another process',
  method:
    `After ${WARM_UP_JOBS} jobs of warm-up, single jobs with a random pause of ${MIN_PAUSE_MS} ` +
    `to ${MAX_PAUSE_MS} ms between them. Timed from before the enqueue call, on the monotonic ` +
    'clock that both processes share.',
  metrics: {
    p50: { label: 'p50', unit: 'milliseconds', better: 'lower' },
    p99: { label: 'p99', unit: 'milliseconds', better: 'lower' },
  },
  cases,
  targets: ['p50', 'p99'].map((metric) => ({ metric, against: peersAmong(cases), bound: 1 })),
};
