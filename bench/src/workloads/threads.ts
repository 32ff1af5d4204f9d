import type { ThreadPlan } from '../adapters/adapter.js';
import type { QueueName } from '../adapters/index.js';
import { drainBacklog } from './backlog.js';
import { RATE } from './workload.js';
import type { Case, Workload } from './workload.js';

/** About 50 ms of one core. */
const ROUNDS = 20_000_000;

const CLOCK =
  'A job counts when its result reaches the main thread, and the clock starts with the first.';

function inThreads(label: string, queue: QueueName, backlog: number, threads: ThreadPlan): Case {
  return {
    label,
    queue,
    measure: (trial) =>
      drainBacklog(trial, {
        jobs: trial.scaled(backlog),
        threads,
        inspect:
          threads.rounds > 0
            ? async (worker) => ({ loopDelay: await worker.call('loopDelay') })
            : undefined,
      }),
  };
}

const one = inThreads('one thread', 'ours', 100, { count: 1, rounds: ROUNDS });
const two = inThreads('two threads', 'ours', 200, { count: 2, rounds: ROUNDS });

/** Whether threads use more cores, and leave the main event loop free. */
export const busyThreads: Workload = {
  name: 'busy-threads',
  title: 'Drain jobs that compute, in threads',
  method:
    `Each job hashes for ${ROUNDS.toLocaleString('en-US')} rounds. ${CLOCK} The delay is that of ` +
    "the worker's main event loop, sampled every millisecond.",
  metrics: {
    rate: RATE,
    loopDelay: { label: 'event loop delay, p99', unit: 'milliseconds', better: 'lower' },
  },
  cases: [one, two],
  targets: [
    { metric: 'rate', subject: two.label, against: [one.label], bound: 1.7 },
    { metric: 'loopDelay', subject: two.label, bound: 20 },
  ],
};

const NO_OP = { count: 2, rounds: 0 };
const noOps = inThreads('nest-pg-queue, two threads', 'ours', 20_000, NO_OP);
const sandboxes = [
  inThreads('BullMQ on Redis, two processes', 'bullmq-redis', 8000, { ...NO_OP, forked: true }),
  inThreads('BullMQ on Redis, two threads', 'bullmq-redis', 8000, NO_OP),
];

/** What it costs a job to cross into a thread and back. */
export const threadCrossing: Workload = {
  name: 'thread-crossing',
  title: "Drain no-op jobs in threads, and in BullMQ's sandbox",
  method: `Each job returns its payload. ${CLOCK}`,
  metrics: { rate: RATE },
  cases: [noOps, ...sandboxes],
  targets: [
    {
      metric: 'rate',
      subject: noOps.label,
      against: sandboxes.map(({ label }) => label),
      bound: 1,
    },
  ],
};
