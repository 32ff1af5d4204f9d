import { Statement } from '../../database/statement.js';

interface Row {
  taken: number;
  /** The tasks that have a job due because of it. */
  tasks: string[] | null;
  /** Some signals stayed because their jobs were locked. */
  left: boolean;
}

/**
 * Follows a batch of `'wake'` signals. That of a running job stays, since the job may be about to
 * suspend without having seen the news. A job that is not suspended looks for itself when it next runs.
 */
export const wakeWorkflows = new Statement<{ limit: number }, Row>(
  'wake-workflows',
  ({ schema }) => `
  with batch as materialized (
    select id, job_id from ${schema}.signals signal
    where kind = 'wake' and not exists (
      select from ${schema}.jobs where id = signal.job_id and state = 'running' offset 0)
    order by id limit $limit::integer for update skip locked
  ),
  addressed as materialized (
    select signals.*, locked.found, not exists (select from ${schema}.jobs where id = job_id offset 0) as gone
    from (select job_id, array_agg(id) as ids from batch group by job_id) signals left join lateral (
      select true as found from ${schema}.jobs where id = job_id and state <> 'running' for no key update skip locked
    ) locked on true
  ),
  woken as (
    update ${schema}.jobs set run_at = least(run_at, now()), due = true, phase = 'waiting'
    where id = any (array(select job_id from addressed where found)) and state = 'pending' and phase is not null and not due
    returning task
  ),
  orphans as (
    delete from ${schema}.messages where job_id = any (array(select job_id from addressed where gone))
  ),
  taken as (
    delete from ${schema}.signals where id = any (array(select unnest(ids) from addressed where found or gone)) returning id
  )
  select count(*)::integer as taken, count(*) < (select count(*) from batch) as left,
    (select json_agg(distinct task) from (
      select task from woken
      -- A claim may have passed over one that was due, while it was locked here.
      union all
      select task from ${schema}.jobs where id = any (array(select job_id from addressed where found)) and state = 'pending' and due
    ) due) as tasks
  from taken`,
);
