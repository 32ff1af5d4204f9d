import { Statement } from '../../database/statement.js';
import { expiredJobs } from '../../jobs/sql/expired.js';
import { SNAPSHOT, withError } from '../../jobs/sql/fragments.js';
import { CANCEL } from './cancel-jobs.js';
import type { ChangedJob } from './change-jobs.js';

/** What an expired job's `errors` say. */
export const EXPIRY_ERROR = {
  name: 'JobExpiredError',
  message: 'The job expired: it did not start within its expireIn',
};

/** Cancels one batch of the jobs that did not start in time. */
export const expireJobs = new Statement<{ limit: number; snapshots: boolean }, ChangedJob>(
  'expire-jobs',
  (names) => `
  with expired as materialized (${expiredJobs(names)} limit $limit::integer for no key update skip locked)
  update ${names.schema}.jobs job set ${CANCEL}, errors = ${withError(`'${JSON.stringify(EXPIRY_ERROR)}'::jsonb`)}
  where id = any (array(select id from expired))
  returning id, task, 'pending' as was, watched, parent_id is not null as related, ${SNAPSHOT} as snapshot`,
);
