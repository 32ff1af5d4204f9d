import { Statement } from '../../../database/statement.js';

/** Makes scheduled jobs whose time has come visible to claims, the earliest first, and names their groups. */
export const stageJobs = new Statement<
  { tasks: string[]; limit: number },
  { staged: number; groups: [task: string, group: string][] | null }
>(
  'stage-jobs',
  ({ schema }) => `
  with ripe as materialized (
    select job.ctid from unnest($tasks::text[]) asked (task) cross join lateral (
      select ctid from ${schema}.jobs
      where task = asked.task and not due and finished_at is null and run_at <= now()
      order by run_at limit $limit::integer
      for no key update skip locked
    ) job
  ),
  staged as (
    update ${schema}.jobs set due = true where ctid = any (array(select ctid from ripe)) returning task, group_key
  )
  select count(*)::integer as staged,
    json_agg(json_build_array(task, group_key)) filter (where group_key is not null) as groups
  from staged`,
);
