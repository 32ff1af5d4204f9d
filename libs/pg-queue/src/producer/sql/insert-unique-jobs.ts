import { Write } from '../../transactions/write.js';

interface Params {
  jobs: string;
  /** Fail at once, rather than wait, if another open transaction has one of the keys. */
  impatient: boolean;
}

/** Inserts jobs of which some have a unique key, and gives their references in order. */
export const insertUniqueJobs = new Write<Params, { id: string; created: boolean }>(
  'insert-unique-jobs',
  ({ schema }, admitted) => `
  select job_id::text as id, created from ${schema}.insert_unique_jobs($jobs)
  -- These name no column, so they run once, before the function.
  where ${admitted} and (select case when $impatient::boolean then set_config('lock_timeout', '2ms', true) <> '' else true end)`,
);
