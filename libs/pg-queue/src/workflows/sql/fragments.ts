import type { SchemaNames } from '../../database/schema-names.js';
import type { WorkflowStep } from '../../history/workflow-step.js';
import type { StoredError } from '../../jobs/stored-error.js';

/** A row of `steps`. */
export interface StepRecord extends Pick<WorkflowStep, 'name' | 'occurrence' | 'kind' | 'attempt'> {
  number: number;
  state: 'open' | 'completed' | 'failed';
  /** Null until the workflow may be given the outcome. */
  turn: number | null;
  /** JSON text. */
  result: string | null;
  error: StoredError | null;
  /** The database's time when the row was read, in milliseconds since 1970. */
  clockMs: number;
  /** As PostgreSQL writes it, and from when the row was read. */
  wakeAt: string | null;
  wakesInMs: number | null;
  /** From when the row was read, so not above 0. */
  endedInMs: number | null;
  children: number;
  completed: number;
  failed: number;
  sealed: boolean;
  redo: boolean;
}

/** What a statement about many steps gives for each. */
export interface StepRow {
  id: string;
  step: StepRecord;
}

/**
 * The time for the workflow whose row is `job`. It is later than now only if `QueueTester` has made the
 * job due ahead of its time.
 */
export const CLOCK = 'greatest(now(), job.run_at)';

/** The row `step` as a `StepRecord`. `clock` is its workflow's time. */
export function stepRecord(clock: string, result = 'step.result'): string {
  const inMs = (time: string): string => `date_part('epoch', ${time} - ${clock}) * 1000`;
  return `json_build_object('number', step.number, 'name', step.name, 'occurrence', step.occurrence,
    'kind', step.kind, 'state', step.state, 'turn', step.turn, 'attempt', step.attempt,
    'result', (${result})::text, 'error', step.error, 'wakeAt', step.wake_at, 'wakesInMs', ${inMs('step.wake_at')},
    'endedInMs', ${inMs('step.finished_at')}, 'children', step.children, 'completed', step.completed,
    'failed', step.failed, 'sealed', step.sealed, 'redo', step.redo,
    'clockMs', date_part('epoch', ${clock}) * 1000)`;
}

/**
 * Selects those of `entries` whose attempts still own their jobs, each with its `clock`. The lock keeps
 * a rescue or a cancellation from coming between this check and the commit. A locked job is left out.
 */
export function owned({ schema }: SchemaNames, entries: string): string {
  return `select entry.*, job.clock from ${entries} cross join lateral (
    select ${CLOCK} as clock from ${schema}.jobs job
    where job.id = entry.id and job.claim = entry.claim and job.state = 'running' for share skip locked
  ) job`;
}

/** Joins the row `step` on its key, in a form that can only be a lookup. */
export function stepHasKey(id: string, number: string): string {
  return `step.job_id = any (array[${id}]) and step.number = ${number}`;
}

/** Whether the children of the row `step` have decided its outcome. */
export const CHILDREN_DECIDED = `(step.fails_fast and step.failed > 0
  or step.sealed and step.completed + step.failed >= step.children)`;

/** About how much the column `result` weighs as text. Only unpacking a compressed one would tell. */
export const RESULT_BYTES = `coalesce(pg_column_size(result)::bigint
  * case when pg_column_compression(result) is null then 1 else 20 end, 0)`;
