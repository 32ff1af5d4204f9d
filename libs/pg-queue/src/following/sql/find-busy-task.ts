import { Statement } from '../../database/statement.js';
import { jobHasId } from '../../jobs/sql/fragments.js';

/** Names a task, out of these or of all, that has a job which is due, running or about to be woken. */
export const findBusyTask = new Statement<{ tasks: string[] | null }, { task: string }>(
  'find-busy-task',
  ({ schema }) => {
    const first = (where: string): string =>
      `(select task from ${schema}.jobs where finished_at is null and ${where} limit 1)`;
    // Without a worker, nobody marks a scheduled job as due.
    const either = (where: string): string =>
      `${first(`due and ${where}`)} union all ${first(`not due and run_at <= now() and ${where}`)}`;
    return `
    select busy.task from unnest($tasks::text[]) asked (task), lateral (${either('task = asked.task')}) busy
    union all ${either('$tasks is null')}
    union all (select job.task from ${schema}.signals signal, ${schema}.jobs job
      where ${jobHasId('signal.job_id')} and job.finished_at is null and coalesce(job.task = any ($tasks), true) limit 1)
    limit 1`;
  },
);
