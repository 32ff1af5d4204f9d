import type { QueueName } from '../adapters/index.js';
import type { JobShape } from '../agent/job-shape.js';
import type { WorkerSetup } from '../agent/worker-agent.js';
import { perSecond } from '../clock.js';
import type { Child } from '../harness/child.js';
import type { Trial } from '../harness/trial.js';
import type { Sample } from './workload.js';

/** The size of the usual backlog. */
export const BACKLOG = 100_000;

/** How long a drain that may be slow is given. */
export const TIME_BOX_MS = 8000;

// A few seconds' worth each. The slowest would need two minutes for the whole backlog.
const SMALLER_BACKLOGS: Partial<Record<QueueName, number>> = {
  'graphile-default': 4000,
  'pg-boss': 40_000,
  'bullmq-postgres': 2000,
  'bullmq-redis': 40_000,
};

/** The size of the backlog that a queue is given to drain. */
export function backlogOf(trial: Trial, queue: QueueName): number {
  return trial.scaled(SMALLER_BACKLOGS[queue] ?? BACKLOG);
}

/** A backlog for one worker process to drain: what its jobs are like, and what the worker is. */
export interface Backlog extends JobShape, WorkerSetup {
  /** Stops the worker after this long, if it has not finished. */
  timeBoxMs?: number;
  /** Stores the jobs, where the queue's own bulk call would take too long. */
  seed?: () => Promise<void>;
  /** Runs when the jobs are stored and the table is vacuumed, just before the worker starts. */
  beforeStart?: () => Promise<void>;
  /** Runs when the worker has stopped, and gives further figures. */
  inspect?: (worker: Child<'worker'>) => Promise<Sample['figures']>;
}

/** Seeds and drains a backlog. Gives the figures `rate` and `peakMemory`. */
export async function drainBacklog(trial: Trial, backlog: Backlog): Promise<Sample> {
  const { seed, beforeStart, inspect, timeBoxMs, ...setup } = backlog;
  const { jobs } = setup;
  const worker = trial.spawn('worker');
  await (seed ? seed() : trial.seed(jobs, setup));
  await trial.site.rest();
  // Shows that the question that will stop the clock can see these jobs.
  const waiting = await trial.site.unfinished();
  if (waiting !== jobs) throw new Error(`Seeded ${jobs} jobs, but ${waiting} are waiting`);
  await beforeStart?.();

  await worker.call('watchMemory');
  await trial.startWorker(worker, setup);
  const { finished, elapsed } =
    timeBoxMs === undefined
      ? { finished: jobs, elapsed: await trial.timeOutcomes([worker], jobs) }
      : await trial.timeOutcomesWithin(worker, jobs, timeBoxMs);
  const peakMemory = await worker.call('peakMemory');
  await trial.verify([worker], jobs, finished < jobs);
  const rate = perSecond(finished, elapsed);
  return { jobs: finished, figures: { rate, peakMemory, ...(await inspect?.(worker)) } };
}
