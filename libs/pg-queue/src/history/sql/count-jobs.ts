import { Statement, millisUntil } from '../../database/statement.js';
import { JOB_STATES } from '../../jobs/job.js';
import type { JobState } from '../../jobs/job.js';

/** How one task's jobs stand. */
export interface TaskStats extends Record<JobState, number> {
  task: string;
  paused: boolean;
  /** How long the oldest job that is due has waited, or null if none is waiting. */
  oldestDueAgeMs: number | null;
}

/** Counts every task's jobs by state. It reads the whole table: counters would slow each write. */
export const countJobs = new Statement<object, TaskStats>(
  'count-jobs',
  ({ schema }) => `
  with by_state as (
    select task, state, count(*) as jobs, min(run_at) as oldest from ${schema}.jobs group by task, state
  ),
  paused as (select name as task from ${schema}.tasks where paused)
  select task,
    ${JOB_STATES.map((state) => `coalesce(sum(jobs) filter (where state = '${state}'), 0)::float8 as ${state}`).join(', ')},
    bool_or(paused.task is not null) as paused,
    -${millisUntil(`min(oldest) filter (where state = 'pending' and oldest <= now())`)} as "oldestDueAgeMs"
  from by_state full join paused using (task)
  group by task order by task`,
);
