import { hostname } from 'node:os';
import type { SchemaNames } from '../../../database/schema-names.js';

/** This process, as the column `ran_by` names it. */
export const THIS_PROCESS = `${hostname()}:${process.pid}`;

/** A condition that always holds. It keeps the triggers from what `tally` and `tellParents` do. */
export const TALLIES_ITSELF = `(select set_config('nest_pg_queue.tallied', 'on', true)) = 'on'`;

/** Counts rows of `task` and `outcome` in one tally each, at far less cost than the trigger. */
export function tally({ schema }: SchemaNames, rows: string): string {
  return `insert into ${schema}.tallies (task, outcome, at, jobs)
    select task, outcome, now(), count(*) from ${rows} where outcome is not null group by task, outcome`;
}

/** For a RETURNING list, what `tellParents` needs of the row `job`. */
export const CHILD = `job.id as child_id, job.parent_id, job.parent_step, job.parent_index, job.final_state,
  case when job.parent_id is not null then job.result end as child_result,
  case when job.parent_id is not null and job.state = 'failed' then job.errors -> -1 end as child_error`;

/** Two parts of a WITH, which record the ends of children, and signal each parent's step once. */
export function tellParents({ schema }: SchemaNames, rows: string): string {
  return `recorded as (
    insert into ${schema}.child_results (job_id, step, index, child_id, state, result, error)
    select parent_id, parent_step, parent_index, child_id, final_state, child_result, child_error
    from ${rows} where parent_step is not null and final_state is not null
    on conflict do nothing returning job_id, step, state
  ),
  signalled as (
    insert into ${schema}.signals (job_id, kind, step, completed, failed)
    select job_id, 'ended', step, count(*) filter (where state = 'completed'), count(*) filter (where state <> 'completed')
    from recorded group by job_id, step
  )`;
}

/** For the row `job` if it has failed, its `JobFailure` in the stored form. The escape is a dollar sign. */
export const FAILURE = `case when job.state = 'failed' then jsonb_build_object(
  'id', job.id::text, 'task', job.task, 'payload', job.payload,
  'error', job.errors -> -1 || jsonb_build_object('at', jsonb_build_object(E'\\x24pgq', 'Date', 'value', now()))) end`;

/** Enqueues a job for each of the rows that has both a `failure` and an `on_failure`. */
export function reportFailures({ schema }: SchemaNames, rows: string): string {
  return `insert into ${schema}.jobs (task, payload, bytes, run_at, due)
    select on_failure, failure, octet_length(failure::text), now(), true from ${rows}
    where on_failure is not null and failure is not null`;
}
