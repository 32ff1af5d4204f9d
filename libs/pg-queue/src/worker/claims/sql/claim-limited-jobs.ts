import type { SchemaNames } from '../../../database/schema-names.js';
import { Statement, millis, millisUntil } from '../../../database/statement.js';
import { jobHasId } from '../../../jobs/sql/fragments.js';
import type { Limits } from '../../../tasks/task-policy.js';
import { CLAIMED_JOB, claimedAndReport } from '../../attempts/claimed-job.js';
import type { ClaimRow } from '../../attempts/claimed-job.js';
import type { Claimant } from './claim-jobs.js';
import { HAND_OVER, mayClaim, nextDueInMs } from './fragments.js';

interface Params extends Claimant, Limits {
  task: string;
  room: number;
  /** The group after which this claim's turn begins. Jobs without a group are the group ''. */
  after: string;
  /** Whether to look for jobs without a group, which can mean reading past all the others. */
  ungrouped: boolean;
  /** The longest that the worker may take to start what it claims. */
  startWithinMs: number;
  /**
   * Null if every job will start at once. Otherwise a heavier job is left, and so is one whose unique
   * key the claim would free, since it might be given back.
   */
  maxBytesAhead: number | null;
}

/** What a limited claim saw besides its jobs. */
export interface LimitedClaimReport {
  /** Another process claimed for this task meanwhile, so nothing was taken: try again. */
  raced: boolean;
  /** A job was left because it would not start at once. */
  trimmed: boolean;
  tookMs: number;
  /** The last group that was looked at, or null if the task itself has no room. */
  reached: string | null;
  /** Whether the walk passed the last group and went on from the first. */
  wrapped: boolean;
  /** Whether it was cut short by `MAX_GROUPS`. */
  cutShort: boolean;
  nextDueInMs: number | null;
  windowOpensInMs: number | null;
  /** Until the last of the task's starts stops counting. */
  windowEmptiesInMs: number | null;
}

/** Bounds the cost of one claim when many groups have no room. */
const MAX_GROUPS = 500;

/** The room left under a concurrency and a rate, or null without either. */
function roomUnder(
  { schema }: SchemaNames,
  concurrency: string,
  rate: string,
  group?: string,
): string {
  return `least(
    case when ${concurrency}::integer is not null then ${concurrency} - (
      select count(*) from ${schema}.slots where task = $task ${group ? `and group_key = ${group}` : ''}) end,
    case when ${rate}::integer is not null then ${rate} - (
      select count(*) from ${schema}.starts
      where task = $task and group_key = ${group ?? `''`} and expires_at > now()) end)`;
}

/** Locks the next jobs of the group `turn.group_key`. Each group is served by one of the branches. */
function nextJobs({ schema }: SchemaNames, limit: string, also = 'true'): string {
  const lock = (where: string): string => `select * from (
    select id from ${schema}.jobs where ${where} and due and state = 'pending' and ${also}
    order by -priority, run_at, id limit ${limit} for update skip locked) locked`;
  return `
    ${lock(`turn.group_key = '' and $ungrouped::boolean and task = $task and finished_at is null
      and (not $grouped or group_key is null)`)}
    union all
    ${lock(`turn.group_key <> '' and not $ordered::boolean and task = $task and final_state is null
      and group_key = turn.group_key`)}
    union all
    ${lock(`turn.group_key <> '' and $ordered and (group_key = turn.group_key) is true and id = (
      select id from ${schema}.jobs
      where task = $task and group_key between turn.group_key and turn.group_key and finished_at is null
      order by group_key, id limit 1)`)}`;
}

/**
 * Claims jobs of one task that has limits or groups.
 *
 * `walk` steps from group to group through the index, lazily, so neither a group's backlog nor the
 * number of groups adds to the cost. Each group with room gives one job, and what room is left is
 * then shared among those groups.
 *
 * The counts come from this statement's snapshot. They can be too low only if another claim has
 * committed since, and that claim raised the task's version: then this one takes nothing. So limits
 * are exact, and no lock is held while anybody waits for the network.
 */
export const claimLimitedJobs = new Statement<Params, ClaimRow<LimitedClaimReport>>(
  'claim-limited-jobs',
  (names) => `
  with recursive seen as materialized (
    select coalesce(bool_or(paused), false) as paused, coalesce(max(version), 0) as version
    from ${names.schema}.tasks where name = $task::text
  ),
  allowed as materialized (
    select case when paused then 0
      else greatest(0, least($room::integer, ${roomUnder(names, '$concurrency', '$rate')})) end as jobs
    from seen
  ),
  walk (group_key, step, wrapped) as (
    select $after::text collate "C", 0, false from allowed where jobs > 0
    union all
    select coalesce(next.group_key, ''), step + 1, wrapped or next.group_key is null
    from walk left join lateral (
      select group_key from ${names.schema}.jobs
      where $grouped::boolean and task = $task and group_key > walk.group_key and due and final_state is null
      order by group_key limit 1
    ) next on true
    where step < ${MAX_GROUPS} and not (wrapped and coalesce(next.group_key > $after, true))
  ),
  firsts as materialized (
    select turn.*, job.id from (
      select walk.*, case when group_key <> ''
        then ${roomUnder(names, '$groupConcurrency', '$groupRate', 'walk.group_key')} end as room
      from walk where step > 0 offset 0
    ) turn cross join lateral (${nextJobs(names, '1')}) job
    where coalesce(turn.room, 1) > 0
    limit (select jobs from allowed)
  ),
  spare as materialized (
    select jobs - taken as jobs, ceil((jobs - taken)::float8 / greatest(taken, 1))::integer as share
    from allowed, (select count(*) as taken from firsts) firsts
  ),
  others as materialized (
    select turn.group_key, job.id from firsts turn cross join lateral (
      ${nextJobs(names, 'least(turn.room - 1, (select share from spare))', 'id <> turn.id')}
    ) job
    limit (select jobs from spare)
  ),
  won as (
    insert into ${names.schema}.tasks as known (name, version)
    select $task, 1 where case when exists (select from firsts) then ${mayClaim(names)} end
    on conflict (name) do update set version = known.version + 1
    where known.version = (select version from seen) and not known.paused
    returning 1
  ),
  picked as materialized (
    select * from (select group_key, id from firsts union all select group_key, id from others) picked
    where exists (select from won)
  ),
  claimed as (
    update ${names.schema}.jobs job set ${HAND_OVER}
    from picked where ${jobHasId('picked.id')}
      and ($maxBytesAhead::integer is null
        or (job.bytes <= $maxBytesAhead and (job.unique_key is null or job.unique_while_active)))
    returning picked.group_key as turn, ${CLAIMED_JOB}
  ),
  slots_taken as (
    insert into ${names.schema}.slots (job_id, claim, worker_id, task, group_key)
    select id, claim, $workerId, $task, turn from claimed
    where coalesce($concurrency, $groupConcurrency) is not null
  ),
  starts_counted as (
    insert into ${names.schema}.starts (job_id, claim, task, group_key, expires_at)
    select id, claim, $task, counted.group_key, now() + ${millis('(window_ms + $startWithinMs::float8)')}
    from claimed cross join lateral (
      values ('', $windowMs::float8), (nullif(turn, ''), $groupWindowMs::float8)
    ) counted (group_key, window_ms)
    where counted.group_key is not null and window_ms is not null
  ),
  walked as materialized (
    -- Only a walk that has already ended is read to its end. Otherwise it stopped at the last job.
    select group_key, step, wrapped from firsts
    union all select * from walk where (select jobs from spare) > 0
    order by step desc limit 1
  )
  ${claimedAndReport(`json_build_object(
    'raced', exists (select from firsts) and not exists (select from won),
    'trimmed', (select count(*) from claimed) < (select count(*) from picked),
    'tookMs', ${millisUntil('clock_timestamp()')},
    'reached', (select group_key from walked),
    'wrapped', exists (select from walked where wrapped),
    'cutShort', exists (select from walked where step = ${MAX_GROUPS}),
    'nextDueInMs', (select ${nextDueInMs(names, '$task')} from seen where not paused),
    'windowOpensInMs', (
      select ${millisUntil('expires_at')} from ${names.schema}.starts
      where task = $task and expires_at > now() order by expires_at limit 1),
    'windowEmptiesInMs', (
      select ${millisUntil('expires_at')} from ${names.schema}.starts
      where task = $task and expires_at > now() order by expires_at desc limit 1)
  )`)}`,
  { rowMode: 'array' },
);
