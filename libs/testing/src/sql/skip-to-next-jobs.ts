import { Statement, isPaused } from '../../../pg-queue/src/internal.js';

/**
 * For `QueueTester`: makes the next scheduled jobs due, as if their time had come. Those within a
 * second of the first go with it, so that many jobs with one delay take one step.
 */
export const skipToNextJobs = new Statement<{ tasks: string[] }>('skip-to-next-jobs', (names) => {
  const isScheduled = `task = any ($tasks::text[]) and not due and finished_at is null
      and not ${isPaused(names)}`;
  return `
    update ${names.schema}.jobs job set due = true
    where ${isScheduled}
      and run_at <= (select min(run_at) + interval '1 second' from ${names.schema}.jobs job where ${isScheduled})`;
});
