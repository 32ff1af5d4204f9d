import { Change } from './change-jobs.js';

/** Deletes jobs that are not running. */
export const deleteJobs = new Change(
  'delete-jobs',
  { states: ['pending', 'completed', 'failed', 'cancelled'] },
  ({ schema }) => `delete from ${schema}.jobs job`,
);
