import { isGroupPaused, isTaskPaused } from '../../controls/sql/fragments.js';
import { Statement, millisUntil } from '../../database/statement.js';

/** Bounds each search behind a paused group's job. */
const REACH = 2000;

/** The task whose due job has waited longest. */
export interface LongestWait {
  task: string;
  waitMs: number;
}

/**
 * Finds the longest wait among jobs that are not paused. It skips through the indexes, reading one
 * job for each task and priority, so that a backlog does not slow it. Scheduled jobs count once
 * their time has come: without a worker, nobody marks them as due.
 *
 * Where that job is of a paused group, any number of the same may follow. So it reads both ends of
 * that line and the first job of each group, and may miss a job that is in none of those places.
 */
export const findLongestWait = new Statement<{ tasks: string[] | null }, LongestWait>(
  'find-longest-wait',
  (names) => {
    const pending = `select task, group_key, due, -priority as rank, greatest(run_at, created_at) as since
      from ${names.schema}.jobs where state = 'pending'`;
    const head = `${pending} and finished_at is null`;
    const ends = (line: string): string =>
      ['asc', 'desc']
        .map(
          (end) =>
            `(${head} and task = hiding.task and ${line} order by run_at ${end} limit ${REACH})`,
        )
        .join(' union all ');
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
    ),
    heads as (
      select * from (select * from ready union all select * from scheduled) job
      where coalesce(task = any ($tasks::text[]), true) and not ${isTaskPaused(names)}
    ),
    hiding as (select * from heads job where ${isGroupPaused(names)}),
    by_group (task, group_key, due, rank, since, step) as (
      select distinct task, ''::text collate "C", due, 0, null::timestamptz, 0 from hiding where due
      union all
      select next.*, step + 1 from by_group cross join lateral (
        ${pending} and due and final_state is null and group_key is not null and task = by_group.task
          and (group_key, -priority) > (by_group.group_key, by_group.rank)
        order by group_key, -priority, run_at limit 1
      ) next where step < ${REACH}
    )
    select task, -${millisUntil('since')} as "waitMs" from (
      select task, group_key, since from heads
      union all
      select task, group_key, since from by_group
      union all
      select line.task, line.group_key, line.since from hiding cross join lateral (
        ${ends('hiding.due and due and -priority = hiding.rank')}
        union all
        ${ends('not hiding.due and not due and run_at <= now()')}
      ) line
    ) job
    where since <= now() and not ${isGroupPaused(names)}
    order by since limit 1`;
  },
);
