import { NEVER, Statement, isPaused } from '../../../pg-queue/src/internal.js';

interface Params {
  tasks: string[];
  /** Those of them whose groups run in order. */
  ordered: string[];
}

/**
 * For `QueueTester`: the tasks that have jobs to come which are not paused. One is `ready` if a job
 * is running or could start. In an ordered group, none can start behind one that waits for its time.
 * A workflow that waits with no end in time has nothing to come, unless it is about to be woken.
 */
export const findUnfinishedWork = new Statement<Params, { task: string; ready: boolean }>(
  'find-unfinished-work',
  (names) => `
  with signalled as materialized (select job_id from ${names.schema}.signals)
  select task, bool_or(state = 'running' or id in (select * from signalled) or (due or run_at <= now()) and not (
    task = any ($ordered::text[]) and exists (
      select from ${names.schema}.jobs ahead
      where ahead.task = job.task and ahead.group_key = job.group_key and ahead.id < job.id
        and ahead.finished_at is null and not ahead.due and ahead.run_at > now())
  )) as ready
  from ${names.schema}.jobs job
  where task = any ($tasks::text[]) and finished_at is null
    and (run_at < '${NEVER}' or id in (select * from signalled))
    and (state = 'running' or not ${isPaused(names)})
  group by task order by task`,
);
