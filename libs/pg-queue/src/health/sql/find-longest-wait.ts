import { Statement, millisUntil } from '../../database/statement.js';

/** The task whose due job has waited longest. */
export interface LongestWait {
  task: string;
  waitMs: number;
}

/**
 * Finds the longest wait among tasks that are not paused. It skips through the indexes, reading one
 * job for each task and priority, so that a backlog does not slow it. Scheduled jobs count once
 * their time has come: without a worker, nobody marks them as due.
 */
export const findLongestWait = new Statement<{ tasks: string[] | null }, LongestWait>(
  'find-longest-wait',
  ({ schema }) => {
    const head = `select task, -priority as rank, greatest(run_at, created_at) as since
      from ${schema}.jobs where finished_at is null and state = 'pending'`;
    return `
    with recursive ready as (
      (${head} and due order by task, -priority, run_at limit 1)
      union all
      select next.* from ready cross join lateral (
        ${head} and due and (task, -priority) > (ready.task, ready.rank)
        order by task, -priority, run_at limit 1
      ) next
    ),
    scheduled as (
      (${head} and not due order by task, run_at limit 1)
      union all
      select next.* from scheduled cross join lateral (
        ${head} and not due and task > scheduled.task order by task, run_at limit 1
      ) next
    )
    select task, -${millisUntil('since')} as "waitMs"
    from (select * from ready union all select * from scheduled) heads
    where since <= now() and coalesce(task = any ($tasks::text[]), true)
      and not exists (select from ${schema}.tasks where name = heads.task and paused)
    order by since limit 1`;
  },
);
