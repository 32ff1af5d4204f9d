import { Statement } from '../../../database/statement.js';
import { TAKE_BACK } from '../../../jobs/sql/fragments.js';

/**
 * Gives back what a worker was given but does not know of, because the reply to its claim was lost.
 * `$ids` and `$claims` are the attempts and slots that it does know. Like a rescue, it reads all due jobs.
 */
export const releaseStrayJobs = new Statement<
  { workerId: number; ids: string; claims: string },
  { task: string; id: string; watched: boolean }
>(
  'release-stray-jobs',
  (names) => `
  with known as materialized (select * from unnest($ids::bigint[], $claims::integer[]) known (id, claim)),
  released as (
    update ${names.schema}.jobs job set state = 'pending', ${TAKE_BACK}
    where due and finished_at is null and worker_id = $workerId
      and (id, claim) not in (select * from known)
    returning task, id, watched
  ),
  freed as (
    delete from ${names.schema}.slots
    where worker_id = $workerId and (job_id, abs(claim)) not in (select * from known)
  )
  select task, id, watched from released`,
);
