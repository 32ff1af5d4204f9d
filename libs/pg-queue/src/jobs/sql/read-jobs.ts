import { Statement } from '../../database/statement.js';
import type { StoredJob } from '../stored-job.js';
import { STORED_JOB } from './fragments.js';

/** Reads those of the jobs that exist. */
export const readJobs = new Statement<{ ids: string }, { job: StoredJob }>(
  'read-jobs',
  ({ schema }) =>
    `select ${STORED_JOB} as job from ${schema}.jobs job where job.id = any ($ids::bigint[])`,
);
