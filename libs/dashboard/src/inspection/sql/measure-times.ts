import { Statement } from '../../../../pg-queue/src/internal.js';
import { askedTasks, newestJobs } from './newest-jobs.js';
import type { Sample } from './newest-jobs.js';

/** The median and the 95th percentile, in milliseconds. */
export type Percentiles = [p50: number, p95: number];

/** How long a task's newest completed jobs waited for their last attempt, and how long that took. */
export interface TaskTimes {
  task: string;
  wait: Percentiles;
  run: Percentiles;
}

function percentiles(from: string, to: string): string {
  return `to_json(percentile_disc(array[0.5, 0.95]) within group (
    order by greatest(0, date_part('epoch', ${to} - ${from}) * 1000)))`;
}

/** Gives a row for each task that has completed jobs. A job that was enqueued late has waited only since then. */
export const measureTimes = new Statement<Sample, TaskTimes>(
  'measure-times',
  (names) => `
  select asked.task, ${percentiles('greatest(run_at, created_at)', 'started_at')} as wait,
    ${percentiles('started_at', 'finished_at')} as run
  from ${askedTasks(names, 'completed')},
    lateral (${newestJobs(names, 'created_at, run_at, started_at, finished_at')}) job
  where started_at is not null group by asked.task`,
);
