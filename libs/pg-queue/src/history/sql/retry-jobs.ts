import { Change } from './change-jobs.js';

/** The assignments that give the row `job` a fresh set of attempts, from now. Its errors stay. */
export const RETRY = `state = 'pending', final_state = null, run_at = now(), due = true, attempt = 0, crashes = 0,
  claim = job.claim + 1, started_at = null, finished_at = null, progress = null, expires_at = null`;

/** Retries failed and cancelled jobs. */
export const retryJobs = new Change(
  'retry-jobs',
  { states: ['failed', 'cancelled'] },
  ({ schema }) => `update ${schema}.jobs job set ${RETRY}`,
);
