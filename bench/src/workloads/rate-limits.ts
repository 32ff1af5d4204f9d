import type { WorkerSetup } from '../agent/worker-agent.js';
import type { Trial } from '../harness/trial.js';
import { drainBacklog, TIME_BOX_MS } from './backlog.js';
import { casesFor, RATE } from './workload.js';
import type { Sample, Workload } from './workload.js';

const WINDOW_MS = 1000;
const WINDOWS = TIME_BOX_MS / WINDOW_MS;
// A handler reads the clock a moment after the queue has let it start.
const CLOCK_SLACK_MS = 5;

const METHOD =
  `Watched for ${WINDOWS} s. No window may hold more handler starts than the limit, give or take ` +
  `${CLOCK_SLACK_MS} ms of its length.`;
const METRICS: Workload['metrics'] = {
  reached: { label: 'share of the limit', unit: 'percent', better: 'higher' },
  rate: { ...RATE, label: 'rate of all jobs' },
};

/** Tasks with a limit on their starts each second, perhaps beside others without one. */
interface Mix extends Pick<WorkerSetup, 'slots' | 'handlerMs'> {
  limit: number;
  tasks: number;
  limitedTasks: number;
  /** The most jobs that one task could run in a window. */
  jobsPerWindow: number;
}

function assertWithinLimit(starts: number[], limit: number): void {
  starts.forEach((startedAt, index) => {
    const span = (starts[index + limit] ?? Infinity) - startedAt;
    if (span < WINDOW_MS - CLOCK_SLACK_MS) {
      throw new Error(`${limit + 1} jobs started in ${span.toFixed(1)} ms, over the limit`);
    }
  });
}

/**
 * The lower of two readings. A count misses that each burst comes a little late, and the pace of
 * the bursts misses a wait before the first or after the last.
 */
function shareOfLimit(starts: number[], limit: number, from: number, windows: number): number {
  const counted = starts.filter((at) => at < from + windows * WINDOW_MS).length / (windows * limit);
  const bursts = Math.floor((starts.length - 1) / limit);
  const span = (starts[bursts * limit] ?? NaN) - (starts[0] ?? NaN);
  return bursts > 0 ? Math.min(counted, (bursts * WINDOW_MS) / span) : counted;
}

function measure(trial: Trial, { limit, jobsPerWindow, ...setup }: Mix): Promise<Sample> {
  const { tasks, limitedTasks } = setup;
  const windows = Math.max(2, trial.scaled(WINDOWS));
  return drainBacklog(trial, {
    ...setup,
    // Two windows more, so that no task runs out.
    jobs: tasks * jobsPerWindow * (windows + 2),
    limits: { rateLimit: { limit, per: WINDOW_MS } },
    timeBoxMs: windows * WINDOW_MS,
    timeStarts: true,
    inspect: async (worker) => {
      const { firstStartAt } = await worker.call('progress', 0);
      const all = await worker.call('startTimes');
      const shares = Array.from({ length: limitedTasks }, (_, task) => {
        const starts = all
          .filter((at, n) => n % tasks === task && at < Infinity)
          .sort((a, b) => a - b);
        assertWithinLimit(starts, limit);
        return shareOfLimit(starts, limit, firstStartAt, windows);
      });
      return { reached: Math.min(...shares) };
    },
  });
}

/** Whether a task gets all of a high rate. */
export const fullRate: Workload = {
  name: 'full-rate',
  title: 'No-op jobs with a `rateLimit` of 5,000 a second',
  method: METHOD,
  metrics: METRICS,
  cases: casesFor(['ours'], (trial) =>
    measure(trial, { limit: 5000, tasks: 1, limitedTasks: 1, jobsPerWindow: 5000 }),
  ),
  targets: [{ metric: 'reached', bound: 0.95 }],
};

/** Whether limited tasks get their rates while plain ones want every slot. */
export const mixedRates: Workload = {
  name: 'mixed-rates',
  title: 'Ten tasks limited to 100 a second beside ten plain ones',
  method: `Jobs of 10 ms, in 40 slots. The share is that of the task that fares worst. ${METHOD}`,
  metrics: METRICS,
  cases: casesFor(['ours'], (trial) =>
    measure(trial, {
      limit: 100,
      tasks: 20,
      limitedTasks: 10,
      jobsPerWindow: 400,
      slots: 40,
      handlerMs: 10,
    }),
  ),
  targets: [{ metric: 'reached', bound: 0.9 }],
};
