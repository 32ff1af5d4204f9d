import { Statement, millisUntil } from '../../database/statement.js';
import { JOB_PHASES, JOB_STATES } from '../../jobs/job.js';
import type { JobPhase, JobState } from '../../jobs/job.js';
import { PHASE } from '../../jobs/sql/fragments.js';
import { finishedCounts, isCounted } from './counted.js';

/** How one task's jobs stand. The phases are the parts of `pending`. */
export interface TaskStats extends Record<JobState | JobPhase, number> {
  task: string;
  paused: boolean;
  /** How long the oldest job that is due has waited, or null if none is waiting. */
  oldestDueAgeMs: number | null;
}

const sums = (column: string, values: readonly string[]): string =>
  values
    .map((value) => `coalesce(sum(jobs) filter (where ${column} = '${value}'), 0) as ${value}`)
    .join(', ');

/**
 * Counts every task's jobs. It reads those that have not ended, since counters for them would slow each
 * enqueue and claim. The others come from the totals, or with `$scan` from the table if those lack some.
 */
export const countJobs = new Statement<{ scan: boolean }, { counted: boolean; stats: TaskStats[] }>(
  'count-jobs',
  (names, { schema } = names) => `
  with state as materialized (select ${isCounted(names)} as counted),
  parts (task, state, phase, jobs, oldest) as (
    select task, state::text, phase, count(*), min(run_at) filter (where run_at <= now()) from (
      select task, state, ${PHASE} as phase, run_at from ${schema}.jobs job where due and finished_at is null
      union all
      select task, state, ${PHASE}, run_at from ${schema}.jobs job where not due and finished_at is null
    ) unfinished where (select counted from state) or $scan::boolean group by task, state, phase
    union all
    select task, outcome, null, sum(jobs), null from (${finishedCounts(names)}) counts
    where task <> '' and (select counted from state) group by task, outcome having sum(jobs) <> 0
    union all
    select task, final_state::text, null, count(*), null from ${schema}.jobs
    where final_state is not null and $scan::boolean and not (select counted from state) group by task, final_state
    union all
    select name, 'paused', null, 0, null from ${schema}.tasks where paused
  )
  select (select counted from state), coalesce(json_agg(stats order by task), '[]') as stats from (
    select task, ${sums('state', JOB_STATES)}, ${sums('phase', JOB_PHASES)},
      bool_or(state = 'paused') as paused,
      -${millisUntil(`min(oldest) filter (where state = 'pending')`)} as "oldestDueAgeMs"
    from parts group by task
  ) stats`,
);
