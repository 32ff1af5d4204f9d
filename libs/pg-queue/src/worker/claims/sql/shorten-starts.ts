import { Statement, millis } from '../../../database/statement.js';

interface Params {
  task: string;
  windowMs: number | null;
  groupWindowMs: number | null;
  startWithinMs: number;
}

/**
 * Makes starts that were counted under a longer window count for the one in force, if any. A start keeps only
 * its expiry, so its job tells the latest that it can have been. If the job is gone, that is now. The
 * second of slack spares the starts that were counted under this window.
 */
export const shortenStarts = new Statement<Params>(
  'shorten-starts',
  ({ schema }) => `
  with outlasting as materialized (
    select start.ctid, bound.expires_at from ${schema}.starts start cross join lateral (
      select coalesce((
        select least(started_at + ${millis('$startWithinMs')}, case when state <> 'running' then coalesce(finished_at, now()) end)
        from ${schema}.jobs where id = start.job_id
      ), now()) + ${millis(`coalesce(case when group_key = '' then $windowMs::float8 else $groupWindowMs::float8 end, 0)`)} as expires_at
      offset 0
    ) bound
    where task = $task and start.expires_at > now()
      and start.expires_at > bound.expires_at + interval '1 second'
    for update of start skip locked
  )
  update ${schema}.starts start set expires_at = outlasting.expires_at
  from outlasting where start.ctid = any (array[outlasting.ctid])`,
);
