import { Statement } from '../../database/statement.js';
import { CHILDREN_DECIDED, stepHasKey } from './fragments.js';

/**
 * Adds a batch of `'ended'` signals to their steps' counts, and signals a wake for each step that they
 * decide. It never waits: the signals of a locked step stay for the next time.
 */
export const countEndedChildren = new Statement<
  { limit: number },
  { taken: number; left: boolean }
>(
  'count-ended-children',
  ({ schema }) => `
  with batch as materialized (
    select id, job_id, step as number, completed, failed from ${schema}.signals
    where kind = 'ended' order by id limit $limit::integer for update skip locked
  ),
  sums as materialized (
    select sums.*, locked.found, not exists (
      select from ${schema}.steps where job_id = sums.job_id and number = sums.number offset 0) as gone
    from (
      select job_id, number, array_agg(id) as ids, sum(completed) as completed, sum(failed) as failed
      from batch group by job_id, number
    ) sums left join lateral (
      select true as found from ${schema}.steps where job_id = sums.job_id and number = sums.number
      for no key update skip locked
    ) locked on true
  ),
  counted as (
    update ${schema}.steps step set completed = step.completed + sums.completed, failed = step.failed + sums.failed
    from sums where found and ${stepHasKey('sums.job_id', 'sums.number')}
    returning step.job_id, step.state = 'open' and ${CHILDREN_DECIDED} as decided
  ),
  signalled as (
    insert into ${schema}.signals (job_id, kind) select distinct job_id, 'wake' from counted where decided
  ),
  orphans as (
    delete from ${schema}.child_results ended using sums
    where gone and ended.job_id = any (array[sums.job_id]) and ended.step = sums.number
  ),
  taken as (
    delete from ${schema}.signals where id = any (array(select unnest(ids) from sums where found or gone)) returning id
  )
  select count(*)::integer as taken, count(*) < (select count(*) from batch) as left from taken`,
);
