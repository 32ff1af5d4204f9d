import { Write } from '../../transactions/write.js';

/**
 * Inserts jobs that have no unique key, and gives their ids in order, with commas between. It
 * notifies nobody: a transaction that notifies holds a cluster-wide lock until its commit is flushed.
 */
export const insertJobs = new Write<{ jobs: string }, { ids: string }>(
  'insert-jobs',
  ({ schema }, admitted) => `select ${schema}.insert_jobs($jobs) as ids where ${admitted}`,
);
