import type { SchemaNames } from '../../database/schema-names.js';
import type { BulkChange } from './change-jobs.js';

/** Gives failed and cancelled jobs a fresh set of attempts, from now. Their errors stay. */
export const retryJobs: BulkChange = {
  states: ['failed', 'cancelled'],
  write: ({ schema }: SchemaNames) => `
    update ${schema}.jobs job
    set state = 'pending', final_state = null, run_at = now(), due = true, attempt = 0, crashes = 0,
      claim = job.claim + 1, started_at = null, finished_at = null, progress = null
    from chosen where job.id = chosen.id
    returning job.*, chosen.state as was`,
};
