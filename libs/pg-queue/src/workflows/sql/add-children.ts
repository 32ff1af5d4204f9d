import { Statement, millis } from '../../database/statement.js';
import { RETRY } from '../../history/sql/retry-jobs.js';
import { jobHasId } from '../../jobs/sql/fragments.js';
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

const HAS_KEY = `ended.job_id = any (array[redone.id]) and ended.step = redone.number and ended.index = redone.index`;

/**
 * Enqueues children, fenced by their parents' claims. `$payloads` has a line for each. One whose index
 * has been enqueued before is skipped, unless its step is being redone and it did not complete. Then the
 * same job is retried, if nobody has done so already, and only one that is gone is replaced.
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
  line as not materialized (
    select litter.*, payload, "from" + place::integer - 1 as index,
      octet_length(payload) + coalesce(octet_length(metadata::text), 0) as bytes
    from litter, string_to_table(payloads, chr(10)) with ordinality line (payload, place)
  ),
  redone as materialized (
    select line.*, ended.child_id, child.state, child.result from line
    cross join lateral (
      select child_id from ${schema}.child_results
      where job_id = line.id and step = line.number and index = line.index and state is distinct from 'completed' offset 0
    ) ended
    left join lateral (select state, result from ${schema}.jobs where id = ended.child_id for no key update) child on true
    where redo
  ),
  caught_up as (
    update ${schema}.child_results ended set state = 'completed', result = redone.result, error = null from redone
    where redone.state = 'completed' and ${HAS_KEY}
  ),
  reopened as (
    delete from ${schema}.child_results ended using redone where redone.state is distinct from 'completed' and ${HAS_KEY}
  ),
  retried as (
    update ${schema}.jobs job
    set ${RETRY}, payload = redone.payload::jsonb, metadata = redone.metadata, bytes = redone.bytes
    from redone where redone.state in ('failed', 'cancelled') and ${jobHasId('redone.child_id')}
  ),
  inserted as (
    insert into ${schema}.jobs (task, payload, metadata, bytes, run_at, due, expires_at, priority, max_attempts,
      group_key, trace, parent_id, parent_step, parent_index)
    select task, payload::jsonb, metadata, bytes, run_at, run_at <= now(), now() + ${millis('"expireIn"')},
      coalesce(priority, 0), "maxAttempts", "group", trace, id, number, index
    from line
    where index >= children or (id, number, index) in (select id, number, index from redone where state is null)
  )
  update ${schema}.steps step
  set children = greatest(step.children, "from" + count), sealed = step.sealed or owned.sealed,
    redo = step.redo and not owned.sealed,
    (failed, completed) = (
      select step.failed - count(*), step.completed + count(*) filter (where redone.state = 'completed')
      from redone where id = owned.id and number = owned.number)
  from owned where ${stepHasKey('owned.id', 'owned.number')}
    -- Read first: a row that this statement has changed can no longer be locked.
    and (select count(*) from litter) > 0
  returning owned.id, ${stepRecord('clock')} as step`,
);
