import { Statement, millis } from '../../database/statement.js';
import { owned, stepRecord } from './fragments.js';
import type { StepRecord, StepRow } from './fragments.js';

/** A step as it is to be. */
export interface StepChange extends Pick<
  StepRecord,
  | 'number'
  | 'name'
  | 'occurrence'
  | 'kind'
  | 'state'
  | 'turn'
  | 'attempt'
  | 'result'
  | 'error'
  | 'wakeAt'
  | 'redo'
> {
  /** From now, in place of `wakeAt`. */
  waitMs?: number;
  /** For a new row: how long ago the step began. */
  ranMs?: number;
  /** For a new row that will have children. */
  task?: string;
  failsFast?: boolean;
}

/**
 * A step's own transaction has completed it, and the workflow does not know yet. Or the write was given
 * up for lost, and arrives after those that followed it.
 */
const KEPT = `case when step.turn is null then step.state = 'completed' and excluded.state <> 'completed'
  else excluded.turn is null and not step.redo end`;

const unlessKept = (columns: string[]): string =>
  columns
    .map(
      (column) => `${column} = case when ${KEPT} then step.${column} else excluded.${column} end`,
    )
    .join(', ');

/**
 * Writes steps of many workflows, fenced by their claims. Repeating it is harmless. It gives back a
 * result only where that is not the caller's own.
 */
export const saveSteps = new Statement<{ entries: string }, StepRow>(
  'save-steps',
  (names) => `
  with owned as materialized (${owned(
    names,
    `json_to_recordset($entries::json) as entry (id bigint, claim integer, number integer, name text,
      occurrence integer, kind text, state text, turn integer, attempt integer, result text, error json,
      "wakeAt" timestamptz, "waitMs" float8, "ranMs" float8, redo boolean, task text, "failsFast" boolean)`,
  )})
  insert into ${names.schema}.steps as step (job_id, number, name, occurrence, kind, state, turn, attempt,
    result, error, wake_at, started_at, finished_at, redo, task, fails_fast)
  select id, number, name, occurrence, kind, state, turn, attempt, result::json, error,
    coalesce(clock + ${millis('"waitMs"')}, "wakeAt"), now() - ${millis('coalesce("ranMs", 0)')},
    case when state <> 'open' then now() end, redo, task, coalesce("failsFast", false)
  from owned
  on conflict (job_id, number) do update
  set ${unlessKept(['state', 'turn', 'result', 'error', 'wake_at'])}, attempt = excluded.attempt, redo = excluded.redo,
    finished_at = case when ${KEPT} or excluded.state <> 'open' then coalesce(step.finished_at, now()) end,
    sealed = step.sealed and not (excluded.redo and excluded.state = 'open' and excluded.wake_at is null)
  returning job_id as id, ${stepRecord(
    `case when step.wake_at is null or step.state <> 'open' then now() else (select max(clock) from owned where id = step.job_id) end`,
    'case when step.turn is null then step.result end',
  )} as step`,
);
