import { rulesVersion } from '../../../controls/sql/fragments.js';
import type { SchemaNames } from '../../../database/schema-names.js';
import { Statement } from '../../../database/statement.js';
import { CLAIMED_JOB, claimedAndReport } from '../../attempts/claimed-job.js';
import type { ClaimRow } from '../../attempts/claimed-job.js';
import { HAND_OVER, mayClaim, nextDueInMs } from './fragments.js';
import { limitGates } from './limit-gates.js';
import type { BlockRow, Gates, Permit, PoolParams } from './limit-gates.js';
import { LAST_RANK, firstOfTask, lockOfTask } from './sources.js';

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
  /** The version of the rules that it goes by. It gets nothing if they have changed. */
  rulesVersion?: number;
}

/** What a claim saw besides its jobs. */
export interface ClaimReport {
  /** For each task that is not paused: its turn, whether it had a job, and when its next is due. */
  tasks: [turn: number, hadJob: boolean, nextDueInMs: number | null, permit?: Permit][] | null;
  /** Jobs of a later rank than this were left for the next claim. */
  lastRank: number | null;
  /** The jobs that it locked, and those of them that no other claim had used up the room for. */
  picked: number;
  won: number;
  rulesVersion: number;
  blocks?: BlockRow[] | null;
  /** The unique keys that the claim took from its jobs, by job id. */
  freedKeys: Record<string, string> | null;
}

interface Params extends Claimant, PoolParams {
  /** JSON: `{ turn, task, room }` for each task, with the `Position` to resume after and its `Ask`, if any. */
  tasks: string;
  limit: number;
  /** This many jobs are taken whatever they weigh; the others only within `aheadBytes`. */
  slots: number;
  aheadBytes: number;
}

/**
 * Claims due jobs of several tasks, from sources: a task as a whole, or one of its groups.
 *
 * Sources are read in order of their task's most urgent job, then by turn, and the outer LIMIT stops
 * that walk, so only rows that will be taken are locked. No task is read past the rank of the second
 * most urgent, which keeps priority exact across tasks. `picked` is materialized so that no plan can
 * run it twice and take more than was asked.
 */
function claim(
  name: string,
  gatesOf: (names: SchemaNames) => Gates,
): Statement<Params, ClaimRow<ClaimReport>> {
  const write = (names: SchemaNames, gates = gatesOf(names)): string => `
  with asked as materialized (
    select * from json_to_recordset($tasks::json) as asked (
      turn integer, task text, room integer, rank integer, "runAt" timestamptz, id bigint ${gates.askedFor})
    where not exists (select from ${names.schema}.tasks where name = asked.task and paused offset 0)
  ),
  ${gates.sources},
  runner_up as materialized (
    select rank from (select distinct rank, turn from sources) tasks order by rank offset 1 limit 1
  ),
  picked as materialized (
    select source.turn, job.* from sources source cross join lateral (${gates.lockJobs}) job
    where case when exists (select from sources)
      then ${mayClaim(names)} and coalesce($rulesVersion::float8 = ${rulesVersion(names)}, true) end
      and source.rank <= ${LAST_RANK}
    limit $limit::integer
  ),
  ${gates.won},
  weighed as (
    select ctid, row_number() over sofar as place, sum(bytes) over sofar as total
    from won window sofar as (rows unbounded preceding)
  ),
  claimed as (
    update ${names.schema}.jobs job set ${HAND_OVER}
    -- Not a join, which would start a scan for each row and ask for the table's size each time.
    where ctid = any (array(
      select ctid from weighed where place <= $slots::integer or total <= $aheadBytes::integer))
    returning ${CLAIMED_JOB}
  )
  ${gates.count}
  ${claimedAndReport(
    `(
    select json_build_object(
      'tasks', json_agg(json_build_array(turn,
        exists (select from found where turn = asked.turn and group_key = ''),
        case when id is null then ${nextDueInMs(names, 'asked.task')} end ${gates.reportOfTask})),
      'lastRank', (select rank from runner_up),
      'picked', (select count(*) from picked),
      'won', (select count(*) from won),
      'rulesVersion', ${rulesVersion(names)},
      'freedKeys', (select json_object_agg(id, freed_key) from won where freed_key is not null)
      ${gates.report})
    from asked
  )`,
    'order by priority desc, run_at, id',
  )}`;
  return new Statement(name, write, { rowMode: 'array' });
}

/** The claim, for tasks of which some have limits or groups. */
export const claimLimitedJobs = claim('claim-limited-jobs', limitGates);

/** The same without the steps that would do nothing, since the server sets up each step every time. */
export const claimJobs = claim('claim-jobs', (names) => ({
  askedFor: '',
  sources: `
    found as materialized (
      select turn, task, room, '' as group_key, head.* from asked, lateral (${firstOfTask(names, 'true')}) head
    ),
    sources as materialized (select *, head_rank as rank from found order by rank, turn)`,
  lockJobs: lockOfTask(names, 'true'),
  won: 'won as not materialized (select * from picked)',
  count: '',
  reportOfTask: '',
  report: '',
}));
