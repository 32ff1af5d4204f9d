import { NEVER, Statement, isPaused } from '../../../pg-queue/src/internal.js';

/**
 * For `QueueTester`: makes the next scheduled jobs due, as if their time had come. Those within a
 * second of the first go with it, so that many jobs with one delay take one step. A job whose
 * `expireIn` would have passed by then expires.
 */
export const skipToNextJobs = new Statement<{ tasks: string[] }>('skip-to-next-jobs', (names) => {
  const isWaiting = `task = any ($tasks::text[]) and state = 'pending' and finished_at is null
      and not ${isPaused(names)}`;
  const comesDue = `not due and run_at <= next.at + interval '1 second'`;
  const expires = `expires_at <= case when ${comesDue} then run_at else next.at end`;
  return `
    with next as materialized (
      select min(run_at) as at from ${names.schema}.jobs job where ${isWaiting} and not due and run_at < '${NEVER}'
    )
    update ${names.schema}.jobs job
    set due = due or ${comesDue}, expires_at = case when ${expires} then now() else expires_at end
    from next where ${isWaiting} and (${comesDue} or ${expires})`;
});
