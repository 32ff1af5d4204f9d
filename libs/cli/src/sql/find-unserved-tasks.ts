import { Statement, isTaskPaused } from '../../../pg-queue/src/internal.js';

/** The tasks that have due jobs which are not paused, and are run by no live worker. */
export const findUnservedTasks = new Statement<object, { task: string; jobs: number }>(
  'find-unserved-tasks',
  (names) => `
  select * from (
    select task, count(*)::float8 as jobs from ${names.schema}.jobs
    where finished_at is null and (due or not due) and run_at <= now()
      and task not in (select unnest(tasks) from ${names.schema}.workers where not dead and heartbeat_at > now() - lease)
      -- A join, where isPaused would make a lookup for each job.
      and not exists (
        select from ${names.schema}.controls where task = jobs.task and group_key = jobs.group_key and paused)
    group by task offset 0
  ) job where not ${isTaskPaused(names)} order by task`,
  { bitmaps: true },
);
