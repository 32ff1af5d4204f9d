import { Statement } from '../../../pg-queue/src/internal.js';

/** The tasks that have due jobs, are not paused, and are run by no live worker. */
export const findUnservedTasks = new Statement<object, { task: string; jobs: number }>(
  'find-unserved-tasks',
  ({ schema }) => `
  select task, count(*)::float8 as jobs from ${schema}.jobs
  where finished_at is null and (due or not due) and run_at <= now()
    and task not in (select name from ${schema}.tasks where paused)
    and task not in (select unnest(tasks) from ${schema}.workers where not dead and heartbeat_at > now() - lease)
  group by task order by task`,
);
