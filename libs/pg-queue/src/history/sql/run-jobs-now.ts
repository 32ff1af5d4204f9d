import { Change } from './change-jobs.js';

/** Makes jobs due that wait for their time or for the end of a backoff. */
export const runJobsNow = new Change(
  'run-jobs-now',
  { states: ['pending'], phases: ['scheduled', 'retrying'] },
  ({ schema }) => `update ${schema}.jobs job set run_at = now(), due = true`,
);
