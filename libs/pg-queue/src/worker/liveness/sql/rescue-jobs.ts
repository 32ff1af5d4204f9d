import { Statement } from '../../../database/statement.js';
import type { JobState } from '../../../jobs/job.js';
import { SNAPSHOT, TAKE_BACK, jobHasId, withError } from '../../../jobs/sql/fragments.js';
import type { StoredJob } from '../../../jobs/stored-job.js';
import { FAILURE, reportFailures } from '../../attempts/sql/fragments.js';

/** After this many crashes a job is a suspect: it runs apart from other suspects, and pays first. */
export const SUSPECT_CRASHES = 2;

/** After this many crashes in a row a job fails. */
export const MAX_CRASHES = 5;

const CRASH_ERROR = JSON.stringify({
  name: 'JobCrashedError',
  message: `The process running this job crashed ${MAX_CRASHES} times in a row`,
});

interface Row {
  id: string;
  task: string;
  state: JobState;
  watched: boolean;
  snapshot: StoredJob | null;
  /** The task that was given a job for its failure. */
  onFailure: string | null;
}

/**
 * Takes back the jobs of workers that were declared dead, without spending an attempt.
 *
 * No index holds running jobs, because keeping one would double the cost of every claim. So this
 * reads all due jobs, once for each death. A job that is locked, by a frozen handler's open
 * transaction, keeps its worker's row in place for the next try.
 */
export const rescueJobs = new Statement<{ snapshots: boolean }, Row>(
  'rescue-jobs',
  (names) => `
  with dead as materialized (
    select id from ${names.schema}.workers where dead for update skip locked
  ),
  held as materialized (
    select id, claim, worker_id from ${names.schema}.jobs
    where due and finished_at is null and worker_id = any (array(select id from dead))
      and exists (select from dead)
  ),
  locked as materialized (
    select job.* from held cross join lateral (
      select id, crashes >= ${MAX_CRASHES} as doomed from ${names.schema}.jobs
      where id = held.id and claim = held.claim and state = 'running'
      for no key update skip locked
    ) job
  ),
  rescued as (
    update ${names.schema}.jobs job
    set ${TAKE_BACK}, expires_at = null,
      ran_by = (select host || ':' || pid from ${names.schema}.workers where id = job.worker_id),
      state = (case when doomed then 'failed' else 'pending' end)::${names.schema}.job_state,
      final_state = case when doomed then 'failed'::${names.schema}.job_state end,
      finished_at = case when doomed then now() end,
      unique_key = case when not doomed then job.unique_key end,
      errors = case when doomed then ${withError(`'${CRASH_ERROR}'::jsonb`)} else job.errors end,
      crashes = job.crashes + (job.crashes < ${SUSPECT_CRASHES})::integer
    from locked where ${jobHasId('locked.id')}
    returning job.id, job.task, job.state, case when doomed then ${SNAPSHOT} end as snapshot, job.watched,
      ${FAILURE} as failure, case when doomed then (
        select policy ->> 'onFailure' from ${names.schema}.controls where task = job.task and group_key = '')
      end as on_failure
  ),
  reported as (${reportFailures(names, 'rescued')}),
  buried as (
    delete from ${names.schema}.workers
    where id in (select id from dead except select worker_id from held where id not in (select id from locked))
    returning id
  ),
  freed as (delete from ${names.schema}.slots where worker_id = any (array(select id from buried)))
  select id, task, state, snapshot, watched, on_failure as "onFailure" from rescued`,
);
