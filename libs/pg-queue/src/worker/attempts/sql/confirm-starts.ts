import { Statement, millis } from '../../../database/statement.js';

/**
 * A claim counts a job against its rate limits for the longest that it could take to start. This
 * shortens that to one window from now, when the start is known to be past, and clears out starts
 * that no longer count. `$starts` is JSON: `{ id, claim, task, taskWindowMs, groupWindowMs }`.
 */
export const confirmStarts = new Statement<{ starts: string }>(
  'confirm-starts',
  ({ schema }) => `
  with known as materialized (
    select * from json_to_recordset($starts::json)
      as known (id bigint, claim integer, task text, "taskWindowMs" float8, "groupWindowMs" float8)
  ),
  expired as materialized (
    select old.ctid from (select distinct task from known) known cross join lateral (
      select ctid from ${schema}.starts where task = known.task and expires_at < now()
      order by expires_at limit 5000 for update skip locked
    ) old
  ),
  cleared as (delete from ${schema}.starts where ctid = any (array(select ctid from expired)))
  update ${schema}.starts start
  set expires_at = now() + ${millis(`(case when group_key = '' then "taskWindowMs" else "groupWindowMs" end)`)}
  from known where start.job_id = any (array[known.id]) and start.claim = known.claim`,
);
