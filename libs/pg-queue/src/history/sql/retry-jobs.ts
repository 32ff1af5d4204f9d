import { Change } from './change-jobs.js';

/** Gives failed and cancelled jobs a fresh set of attempts, from now. Their errors stay. */
export const retryJobs = new Change(
  'retry-jobs',
  { states: ['failed', 'cancelled'] },
  ({ schema }) => `
    update ${schema}.jobs job
    set state = 'pending', final_state = null, run_at = now(), due = true, attempt = 0, crashes = 0,
      claim = job.claim + 1, started_at = null, finished_at = null, progress = null, expires_at = null`,
);
