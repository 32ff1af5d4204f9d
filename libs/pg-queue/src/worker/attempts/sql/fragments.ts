import { hostname } from 'node:os';
import type { SchemaNames } from '../../../database/schema-names.js';

/** This process, as the column `ran_by` names it. */
export const THIS_PROCESS = `${hostname()}:${process.pid}`;

/** A condition that always holds. It keeps the trigger from counting what this statement changes. */
export const TALLIES_ITSELF = `(select set_config('nest_pg_queue.tallied', 'on', true)) = 'on'`;

/** Counts rows of `task` and `outcome` in one tally each, at far less cost than the trigger. */
export function tally({ schema }: SchemaNames, rows: string): string {
  return `insert into ${schema}.tallies (task, outcome, at, jobs)
    select task, outcome, now(), count(*) from ${rows} where outcome is not null group by task, outcome`;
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
