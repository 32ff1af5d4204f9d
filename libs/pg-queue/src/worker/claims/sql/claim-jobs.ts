import { Statement } from '../../../database/statement.js';
import { CLAIMED_JOB, claimedAndReport } from '../../attempts/claimed-job.js';
import type { ClaimRow } from '../../attempts/claimed-job.js';
import { HAND_OVER, mayClaim, nextDueInMs } from './fragments.js';

/** A place in a task's queue. `rank` is the negated priority, so that all three parts ascend. */
export interface Position {
  rank: number;
  runAt: string;
  id: string;
}

/** Who claims. */
export interface Claimant {
  workerId: number;
  epoch: number;
  snapshots: boolean;
  /** Whether telemetry is on. */
  observed?: boolean;
}

/** What a claim saw besides its jobs. */
export interface ClaimReport {
  /** For each task that is not paused: its turn, whether it had a job, and when its next is due. */
  tasks: [turn: number, hadJob: boolean, nextDueInMs: number | null][] | null;
  /** Jobs of a later rank than this were left for the next claim. */
  lastRank: number | null;
  picked: number;
  /** The unique keys that the claim took from its jobs, by job id. */
  freedKeys: Record<string, string> | null;
}

interface Params extends Claimant {
  /** JSON: `{ turn, task, room }` for each task, with the `Position` to resume after, if any. */
  tasks: string;
  limit: number;
  /** This many jobs are taken whatever they weigh; the others only within `aheadBytes`. */
  slots: number;
  aheadBytes: number;
}

/**
 * Claims due jobs of several tasks.
 *
 * Tasks are read in order of their most urgent job, then by turn, and the outer LIMIT stops that
 * walk, so only rows that will be taken are locked. No task is read past the rank of the second most
 * urgent, which keeps priority exact across tasks. `picked` is materialized so that no plan can run
 * it twice and take more than was asked.
 */
export const claimJobs = new Statement<Params, ClaimRow<ClaimReport>>(
  'claim-jobs',
  (names) => `
  with asked as materialized (
    select asked.turn, asked.task, asked.room, asked.id is null as from_start, head.*
    from json_to_recordset($tasks::json)
      as asked (turn integer, task text, room integer, rank integer, "runAt" timestamptz, id bigint)
    left join lateral (
      select -priority as rank, run_at, id from ${names.schema}.jobs
      where task = asked.task and due and finished_at is null and state = 'pending'
        and (-priority, run_at, id) > (coalesce(asked.rank, -2147483647),
          coalesce(asked."runAt", '-infinity'), coalesce(asked.id, 0))
      order by -priority, run_at, id limit 1
    ) head on true
    where not exists (select from ${names.schema}.tasks where name = asked.task and paused offset 0)
  ),
  heads as materialized (select * from asked where id is not null order by rank, turn),
  runner_up as materialized (select rank from heads offset 1 limit 1),
  picked as materialized (
    select job.* from heads cross join lateral (
      select ctid, id, bytes, case when not unique_while_active then unique_key end as freed_key
      from ${names.schema}.jobs
      where task = heads.task and due and finished_at is null and state = 'pending'
        and (-priority, run_at, id) >= (heads.rank, heads.run_at, heads.id)
        and -priority <= coalesce((select rank from runner_up), 2147483647)
      order by -priority, run_at, id limit heads.room
      for update skip locked
    ) job
    where case when exists (select from heads) then ${mayClaim(names)} end
    limit $limit::integer
  ),
  weighed as (
    select ctid, row_number() over sofar as place, sum(bytes) over sofar as total
    from picked window sofar as (rows unbounded preceding)
  ),
  claimed as (
    update ${names.schema}.jobs job set ${HAND_OVER}
    -- Not a join, which would start a scan for each row and ask for the table's size each time.
    where ctid = any (array(
      select ctid from weighed where place <= $slots::integer or total <= $aheadBytes))
    returning ${CLAIMED_JOB}
  )
  ${claimedAndReport(
    `(
    select json_build_object(
      'tasks', json_agg(json_build_array(turn, id is not null,
        case when from_start then ${nextDueInMs(names, 'asked.task')} end)),
      'lastRank', (select rank from runner_up),
      'picked', (select count(*) from picked),
      'freedKeys', (select json_object_agg(id, freed_key) from picked where freed_key is not null))
    from asked
  )`,
    'order by priority desc, run_at, id',
  )}`,
  { rowMode: 'array' },
);
