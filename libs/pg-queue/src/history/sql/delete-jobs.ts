import type { SchemaNames } from '../../database/schema-names.js';
import type { BulkChange } from './change-jobs.js';

/** Deletes jobs that are not running. */
export const deleteJobs: BulkChange = {
  states: ['pending', 'completed', 'failed', 'cancelled'],
  write: ({ schema }: SchemaNames) => `
    delete from ${schema}.jobs job using chosen where job.id = chosen.id
    returning job.*, chosen.state as was`,
};
