import { Statement } from '../../database/statement.js';
import type { JobState } from '../../jobs/job.js';

/** Counts pending and running jobs through their two indexes, so history adds nothing to the cost. */
export const countUnfinished = new Statement<
  object,
  { task: string; state: JobState; jobs: number }
>(
  'count-unfinished',
  ({ schema }) => `
  select task, state, count(*)::float8 as jobs from (
    select task, state from ${schema}.jobs where due and finished_at is null
    union all
    select task, state from ${schema}.jobs where not due and finished_at is null
  ) unfinished
  group by task, state`,
);
