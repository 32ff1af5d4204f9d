import { Statement, millis } from '../../../database/statement.js';
import type { JobState } from '../../../jobs/job.js';
import { SNAPSHOT, jobHasId, withError } from '../../../jobs/sql/fragments.js';
import type { StoredError } from '../../../jobs/stored-error.js';
import type { StoredJob } from '../../../jobs/stored-job.js';
import { CHILD, FAILURE, TALLIES_ITSELF, reportFailures, tally, tellParents } from './fragments.js';

/** What a job that has begun waits for. */
export interface Suspension {
  phase: 'waiting' | 'retrying';
  /** As PostgreSQL writes it. */
  runAt: string;
  /** A failure that it will get over, and which of the job's parts had it. */
  error?: StoredError;
  tried?: string;
}

/** How an attempt ended. */
export interface Outcome extends Partial<Suspension> {
  state: 'completed' | 'failed' | 'pending';
  /** JSON text. */
  result?: string | null;
  /** For `'pending'`: when to run again. Without it the job keeps its place in the queue. */
  delayMs?: number;
  /** The attempt does not count against `maxAttempts`. */
  refund?: boolean;
  /** The handler never ran, so the job has not shown that it spares its process. */
  unstarted?: boolean;
  /** For a job that never started: the unique key that it takes again, if that is still free. */
  key?: string;
}

interface Row {
  /** Another transaction has the row locked: try again. */
  busy: boolean;
  /** The job's state now, or null if it has changed owner or is gone. */
  state: JobState | null;
  snapshot: StoredJob | null;
  /** Also for a job that the handler's transaction completed, whose watchers do not know yet. */
  watched: boolean | null;
}

/**
 * Records outcomes of every kind, fenced by their claims, and frees the slots that they carry. It gives one row
 * for each, in order. It never waits for a lock, so one job cannot hold up the others, and repeating
 * it after a lost reply gives the same answer.
 */
export const settleJobs = new Statement<
  { outcomes: string; snapshots: boolean; process: string },
  Row
>(
  'settle-jobs',
  (names) => `
  with outcome as materialized (
    select * from rows from (json_to_recordset($outcomes::json) as (
      id bigint, claim integer, state ${names.schema}.job_state, result text, error jsonb,
      "delayMs" float8, refund boolean, unstarted boolean, followed boolean, key text,
      "slotId" bigint, "slotClaim" integer, "onFailure" text, phase text, "runAt" timestamptz)) with ordinality
  ),
  locked as materialized (
    select outcome.* from outcome cross join lateral (
      select from ${names.schema}.jobs
      where id = outcome.id and claim = outcome.claim and state = 'running'
      for no key update skip locked
    ) job
  ),
  settled as (
    update ${names.schema}.jobs job
    set state = locked.state, worker_id = null, result = locked.result::jsonb,
      watched = job.watched or followed,
      final_state = nullif(locked.state, 'pending'),
      finished_at = case when locked.state <> 'pending' then now() end,
      unique_key = case when locked.state <> 'pending' then null
        when locked.key is null then job.unique_key
        -- An open transaction may have taken the key unseen. The statement then fails rather than waits.
        when set_config('lock_timeout', '2ms', true) <> '' and not exists (
          select from ${names.schema}.jobs where task = job.task and unique_key = locked.key offset 0)
        then locked.key end,
      phase = case when unstarted then job.phase else locked.phase end,
      run_at = coalesce("runAt", now() + ${millis('"delayMs"')}, job.run_at),
      due = coalesce("runAt" <= now(), coalesce("delayMs", 0) = 0),
      attempt = job.attempt - coalesce(refund, false)::integer,
      started_at = case when not coalesce(unstarted and job.attempt = 1, false) then job.started_at end,
      expires_at = case when unstarted then job.expires_at end,
      ran_by = case when unstarted then job.ran_by else $process end,
      crashes = case when unstarted then job.crashes else 0 end,
      errors = case when error is null then job.errors else ${withError('error')} end
    from locked where ${jobHasId('locked.id')} and ${TALLIES_ITSELF}
    returning ordinality, job.state, ${SNAPSHOT} as snapshot, job.watched, job.task, ${CHILD},
      coalesce(job.final_state::text, case when error is not null then 'retried' end) as outcome,
      "onFailure" as on_failure, case when "onFailure" is not null then ${FAILURE} end as failure
  ),
  tallied as (${tally(names, 'settled')}),
  ${tellParents(names, 'settled')},
  reported as (${reportFailures(names, 'settled')}),
  answer as materialized (
    select ordinality, false as busy, state, snapshot, watched from settled
    union all
    select ordinality, coalesce(job.state = 'running', false), job.state, snapshot, job.watched
    from (select * from outcome where ordinality not in (select ordinality from settled)) unsettled
    left join lateral (
      select state, ${SNAPSHOT} as snapshot, job.watched
      from ${names.schema}.jobs job where id = unsettled.id and claim = unsettled.claim offset 0
    ) job on true
  ),
  freed as (
    delete from ${names.schema}.slots slot using outcome
    where slot.job_id = any (array["slotId"]) and abs(slot.claim) = "slotClaim"
  )
  select busy, state, snapshot, watched from answer order by ordinality`,
);
