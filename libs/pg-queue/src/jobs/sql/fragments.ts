import type { SchemaNames } from '../../database/schema-names.js';
import { millisUntil } from '../../database/statement.js';

/** The row `job` as a `StoredJob`. */
export const STORED_JOB = `json_build_object(
  'id', job.id::text, 'task', job.task, 'state', job.state, 'payload', job.payload::text,
  'result', job.result::text, 'progress', job.progress::text, 'metadata', job.metadata::text,
  'priority', job.priority, 'group', job.group_key, 'attempt', job.attempt,
  'errors', job.errors::text, 'createdAt', job.created_at, 'runAt', job.run_at,
  'startedAt', job.started_at, 'finishedAt', job.finished_at)`;

/** The row `job` as a `StoredJob` if `$snapshots` asks for it, else null. */
export const SNAPSHOT = `case when $snapshots::boolean then ${STORED_JOB} end`;

/**
 * Joins the row `job` on its id. With a plain `=`, a plan made while the table was empty may read
 * the whole primary key and keep doing so. This form can only be a lookup.
 */
export function jobHasId(id: string): string {
  return `job.id = any (array[${id}])`;
}

/** The errors of the row `job` with one more, a `StoredError` as jsonb. The latest ten are kept. */
export function withError(error: string): string {
  return `jsonb_path_query_array(
    coalesce(job.errors, '[]') || (${error} || jsonb_build_object('attempt', job.attempt, 'at', now())),
    '$[last - 9 to last]')`;
}

/** The assignments that take the row `job` from its worker, as if that attempt had never begun. */
export const TAKE_BACK = `worker_id = null, claim = job.claim + 1, attempt = job.attempt - 1,
  started_at = case when job.attempt > 1 then job.started_at end`;

/** The assignments that give the row `job` to `$workerId`. */
export const HAND_OVER = `state = 'running', worker_id = $workerId, claim = job.claim + 1,
  attempt = job.attempt + 1, started_at = now(),
  unique_key = case when job.unique_while_active then job.unique_key end`;

/**
 * Whether `$workerId` may claim. The lock makes a change of its epoch wait for this statement, so
 * whoever raises the epoch and then looks sees every job that the worker was ever given.
 */
export function mayClaim({ schema }: SchemaNames): string {
  return `exists (select from ${schema}.workers
    where id = $workerId and epoch = $epoch and not dead for key share)`;
}

/** Milliseconds until the next scheduled job of a task, or null. */
export function nextDueInMs({ schema }: SchemaNames, task: string): string {
  return `(select ${millisUntil('run_at')} from ${schema}.jobs
    where task = ${task} and not due and finished_at is null order by run_at limit 1)`;
}
