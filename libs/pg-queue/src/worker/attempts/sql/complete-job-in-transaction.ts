import { Write } from '../../../transactions/write.js';

interface Params {
  id: string;
  claim: number;
  result: string | null;
  progress: string | null;
  process: string;
}

/** What the statement raises if it finds no row to conflict with. */
export const JOB_IS_GONE = 'the job was deleted';

const IS_OWNED = `job.claim = $claim::integer and job.state = 'running'`;

/**
 * Completes one job on the handler's own connection, fenced by its claim. The row stays locked
 * until that transaction ends, so nobody can take the job between this check and the commit.
 *
 * It is an insert that is meant to conflict, because that finds the row without reading the index.
 * Under SERIALIZABLE a read would watch the whole index page, and fail when a neighbour completes.
 * So at that level alone a deleted job is noticed too late, and the insert is undone by an error.
 */
export const completeJobInTransaction = new Write<Params, { id: string }>(
  'complete-job-in-transaction',
  ({ schema }, admitted) => `
  insert into ${schema}.jobs as job (id, task, payload, bytes, run_at, due)
  select $id::bigint, '', 'null', 0, now(), false
  where ${admitted} and case when current_setting('transaction_isolation') = 'serializable' then true
    else exists (select from ${schema}.jobs job where job.id = $id::bigint and ${IS_OWNED}) end
  on conflict (id) do update
  set state = 'completed', final_state = 'completed', finished_at = statement_timestamp(),
    result = $result::jsonb, progress = coalesce($progress::jsonb, job.progress),
    worker_id = null, unique_key = null, ran_by = $process
  where ${IS_OWNED}
  returning (case when task = '' then '${JOB_IS_GONE}' else id::text end)::bigint::text as id`,
);
