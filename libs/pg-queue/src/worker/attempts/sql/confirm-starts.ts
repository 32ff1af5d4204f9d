import { Statement } from '../../../database/statement.js';

/** A limit's starts are kept in this many rows at most, and count for one row's time too long at most. */
const ROWS_IN_A_WINDOW = 200;

/**
 * A claim counts its jobs against rate limits for the longest that they could take to start. Once they
 * have, this counts those that did from now instead, and clears out starts that no longer count.
 * `$blocks` is JSON: `{ id, claim, task, group, pool, started }`.
 */
export const confirmStarts = new Statement<{ blocks: string }>(
  'confirm-starts',
  ({ schema }) => `
  with confirmed as (
    delete from ${schema}.start_counts counted
    using json_to_recordset($blocks::json)
        as block (id bigint, claim integer, task text, "group" text, pool text, started integer),
      lateral (select block.task, '' union select block.task, "group" union select '', pool) scope (task, group_key)
    where counted.task = any (array[scope.task]) and counted.group_key = scope.group_key
      and counted.job_id = block.id and counted.claim = block.claim
    returning counted.task, counted.group_key, block.started,
      extract(epoch from expires_at - started_at)::float8 as seconds
  ),
  cleared as (
    delete from ${schema}.start_counts where ctid = any (array(
      -- Long enough ago that no other statement is adding to the row.
      select ctid from ${schema}.start_counts where expires_at < now() - interval '1 second'
      order by expires_at limit 5000 for update skip locked))
  )
  insert into ${schema}.start_counts as merged (task, group_key, job_id, claim, jobs, started_at, expires_at)
  select task, group_key, floor(extract(epoch from now()) / seconds * ${ROWS_IN_A_WINDOW})::bigint as part, 0,
    sum(started), now(), now() + max(seconds) * interval '1 second'
  from confirmed where started > 0
  group by task, group_key, part order by task, group_key, part
  on conflict (task, group_key, job_id, claim) do update set jobs = merged.jobs + excluded.jobs,
    started_at = greatest(merged.started_at, excluded.started_at),
    expires_at = greatest(merged.expires_at, excluded.expires_at)`,
);
