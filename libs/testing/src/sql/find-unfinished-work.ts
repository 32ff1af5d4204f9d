import { Statement, isPaused } from '../../../pg-queue/src/internal.js';

interface Params {
  tasks: string[];
  /** Those of them whose groups run in order. */
  ordered: string[];
}

/**
 * For `QueueTester`: the tasks that have jobs to come which are not paused. One is `ready` if a job
 * is running or could start. In an ordered group, none can start behind one that waits for its time.
 */
export const findUnfinishedWork = new Statement<Params, { task: string; ready: boolean }>(
  'find-unfinished-work',
  (names) => `
  select task, bool_or(state = 'running' or (due or run_at <= now()) and not (
    task = any ($ordered::text[]) and exists (
      select from ${names.schema}.jobs ahead
      where ahead.task = job.task and ahead.group_key = job.group_key and ahead.id < job.id
        and ahead.finished_at is null and not ahead.due and ahead.run_at > now())
  )) as ready
  from ${names.schema}.jobs job
  where task = any ($tasks::text[]) and finished_at is null
    and (state = 'running' or not ${isPaused(names)})
  group by task order by task`,
);
