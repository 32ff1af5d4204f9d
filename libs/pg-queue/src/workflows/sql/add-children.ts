import { Statement, millis } from '../../database/statement.js';
import { owned, stepHasKey, stepRecord } from './fragments.js';
import type { StepRow } from './fragments.js';

/** Some of a step's children. */
export interface Litter {
  number: number;
  /** The index of the first, and how many there are. */
  from: number;
  count: number;
  /** No more will come. */
  sealed: boolean;
  /** The `json` of a `NewJob`, whose fields apart from the payload all of them share. */
  job: string;
}

/** Stands between two entries' payloads. JSON escapes it in strings. */
export const SEPARATOR = '\x1e';

/**
 * Enqueues children, fenced by their parents' claims. `$payloads` has a line for each. One whose index
 * has been enqueued before is skipped, unless its step is being redone and it did not complete.
 */
export const addChildren = new Statement<{ entries: string; payloads: string }, StepRow>(
  'add-children',
  (names, { schema } = names) => `
  with owned as materialized (${owned(
    names,
    `rows from (
      json_to_recordset($entries::json) as (id bigint, claim integer, number integer, "from" integer,
        count integer, sealed boolean, job text),
      string_to_table($payloads, chr(30))
    ) entry (id, claim, number, "from", count, sealed, job, payloads)`,
  )}),
  litter as materialized (
    select owned.id, number, "from", count, payloads, step.*, shared.*,
      coalesce("runAt", now() + ${millis('coalesce(delay, 0)')}) as run_at
    from owned, json_to_record(job::json) as shared (task text, metadata jsonb, delay float8, "runAt" timestamptz,
      "expireIn" float8, priority integer, "maxAttempts" integer, "group" text, trace json),
    lateral (select children, redo from ${schema}.steps where job_id = owned.id and number = owned.number for no key update) step
  ),
  reopened as (
    delete from ${schema}.child_results ended using litter
    where redo and ended.job_id = any (array[litter.id]) and ended.step = number
      and index >= "from" and index < "from" + count and state is distinct from 'completed'
    returning litter.id, number, index
  ),
  inserted as (
    insert into ${schema}.jobs (task, payload, metadata, bytes, run_at, due, expires_at, priority, max_attempts,
      group_key, trace, parent_id, parent_step, parent_index)
    select task, payload::jsonb, metadata, octet_length(payload) + coalesce(octet_length(metadata::text), 0),
      run_at, run_at <= now(), now() + ${millis('"expireIn"')}, coalesce(priority, 0), "maxAttempts",
      "group", trace, id, number, "from" + place - 1
    from litter, string_to_table(payloads, chr(10)) with ordinality line (payload, place)
    where "from" + place > children or (id, number, "from" + place::integer - 1) in (select * from reopened)
  )
  update ${schema}.steps step
  set children = greatest(step.children, "from" + count), sealed = owned.sealed, redo = step.redo and not owned.sealed,
    failed = step.failed - (select count(*) from reopened where id = owned.id and number = owned.number)
  from owned where ${stepHasKey('owned.id', 'owned.number')}
    -- Read first: a row that this statement has changed can no longer be locked.
    and (select count(*) from litter) > 0
  returning owned.id, ${stepRecord('clock')} as step`,
);
