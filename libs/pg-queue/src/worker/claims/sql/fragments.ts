import { SchemaNames } from '../../../database/schema-names.js';
import { millisUntil } from '../../../database/statement.js';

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
