import type { SchemaNames } from '../../database/schema-names.js';
import type { BulkChange } from './change-jobs.js';

/**
 * Cancels jobs that have not ended. A running job keeps its claim number, from which its worker
 * learns that it was cancelled rather than taken over.
 */
export const cancelJobs: BulkChange = {
  states: ['pending', 'running'],
  write: ({ schema }: SchemaNames) => `
    update ${schema}.jobs job
    set state = 'cancelled', final_state = 'cancelled', finished_at = now(), worker_id = null,
      unique_key = null, claim = job.claim + (chosen.state = 'pending')::integer
    from chosen where job.id = chosen.id
    returning job.*, chosen.state as was`,
};
