import { Statement } from '../../database/statement.js';

/**
 * Gives a batch of `'cancel'` signals, and those of their jobs that have not been retried since. Steps
 * that still wait for children are marked, so that a retry revives the children that are now cancelled.
 */
export const findCancelledParents = new Statement<
  { limit: number },
  { signals: string[] | null; parents: string[] }
>(
  'find-cancelled-parents',
  ({ schema }) => `
  with batch as materialized (
    select id, job_id, not exists (
      select from ${schema}.jobs where id = job_id and state <> 'cancelled' offset 0) as stands
    from ${schema}.signals where kind = 'cancel' order by id limit $limit::integer
  ),
  marked as (
    update ${schema}.steps set redo = true, wake_at = null
    where job_id = any (array(select job_id from batch where stands)) and state = 'open' and task is not null
  )
  select json_agg(id::text) as signals, coalesce(json_agg(job_id::text) filter (where stands), '[]') as parents from batch`,
);
