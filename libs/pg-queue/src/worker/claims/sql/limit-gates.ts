import type { SchemaNames } from '../../../database/schema-names.js';
import { millis } from '../../../database/statement.js';
import { freeSlots, slotsLeftForMe, startsLeft } from './room.js';
import type { LimitedScope } from './room.js';
import { LAST_RANK, firstOfSource, lockOfSource } from './sources.js';

/** The steps of a claim that depend on whether it has limits to keep. */
export interface Gates {
  /** Further columns of `asked`. */
  askedFor: string;
  /** Defines `found`, each source with its first job, and `sources`, those that may give jobs, in order. */
  sources: string;
  lockJobs: string;
  /** Defines `won`, the picked jobs that may be taken. */
  won: string;
  count: string;
  reportOfTask: string;
  report: string;
}

/** What a claim asks for a task with limits. `room` and `slots` are for each of its sources. */
export interface Ask {
  /** The groups whose turn it is. */
  groups?: string[];
  ordered: boolean;
  hasGroupRules: boolean;
  slots: number;
  /** How many jobs may run through one slot. */
  depth: number;
  /** How many slots the process could keep busy. */
  useful: number;
  concurrency?: number;
  rate?: number;
  windowMs?: number;
  groupConcurrency?: number;
  groupRate?: number;
  groupWindowMs?: number;
}

/** The pool of all the tasks in a claim, and its limits. */
export interface PoolParams {
  pool?: string;
  poolConcurrency?: number;
  poolRate?: number;
  poolWindowMs?: number;
  /** The longest that the worker may take to start what it claims. */
  startWithinMs?: number;
}

/** What the limits let a task have. */
export interface Permit {
  /** The groups that had a job, and room under their own limits. */
  ready: string[] | null;
  /** The room of the source ''. */
  room: number | null;
  /** A source that was ready was left out, for lack of room or for more urgent tasks. */
  cut: boolean;
  /** The task or its pool had no room. */
  denied: boolean;
  /** The groups whose own rate is used up, and for how long. */
  resting: [group: string, ms: number][] | null;
  retryInMs: number | null;
}

/** The jobs that one source gave under limits: how many slots they leased, and the jobs that name those. */
export type BlockRow = [
  task: string,
  group: string,
  slots: number,
  ids: string[],
  claims: number[],
  rated: boolean,
];

/** A process that waits for a slot says so this often, and is forgotten after three times as long. */
const WAITS_MS = 1000;

const POOL: LimitedScope = {
  task: `''`,
  group: '$pool::text',
  concurrency: '$poolConcurrency::integer',
  rate: '$poolRate::integer',
  windowMs: '$poolWindowMs::float8',
};
const TASK: LimitedScope = {
  task: 'asked.task',
  group: `''`,
  concurrency: 'asked.concurrency',
  rate: 'asked.rate',
  windowMs: 'asked."windowMs"',
};
const GROUP: LimitedScope = {
  task: 'found.task',
  group: 'found.group_key',
  concurrency: 'rule.concurrency',
  rate: 'rule.rate',
  windowMs: 'rule.window_ms',
};

/** What is left of a limit for a source, once those before it have had what they asked for. */
const after = (limit: string, asked: string): string =>
  `least(${asked}, ${limit} - coalesce(sum(${asked}) over earlier, 0))`;

const EARLIER = 'rows between unbounded preceding and 1 preceding';

/**
 * Permission to claim. A source leases a few slots and takes many jobs to run through them, and its
 * starts are counted in one row. Each limit is shared out among the sources before any job is locked.
 *
 * The counts come from the statement's snapshot. They can be too low only if another claim has committed
 * since, and that claim raised the version of the task or pool: then this one takes nothing of it. So
 * limits are exact, and no lock is held while anybody waits for the network.
 */
export function limitGates(names: SchemaNames): Gates {
  return {
    askedFor: `, groups text[], ordered boolean, "hasGroupRules" boolean, slots integer, depth integer,
      useful integer, concurrency integer, rate integer, "windowMs" float8,
      "groupConcurrency" integer, "groupRate" integer, "groupWindowMs" float8`,
    sources: [rooms(names), permittedSources(names)].join(','),
    lockJobs: lockOfSource(names),
    won: raceForRoom(names),
    count: countWhatWasTaken(names),
    reportOfTask: `, (select json_build_object(
      'ready', (select json_agg(group_key) from ready where turn = asked.turn),
      'room', (select room from sources where turn = asked.turn and group_key = ''),
      'cut', (select count(*) from ready where turn = asked.turn)
        > (select count(*) from sources where turn = asked.turn and rank <= ${LAST_RANK}),
      'denied', coalesce(least(own.slots, own.starts, pool.slots, pool.starts) <= 0, false),
      'resting', (select json_agg(json_build_array(group_key, opens_in_ms))
        from by_group where turn = asked.turn and starts <= 0),
      'retryInMs', least(
        case when own.starts <= 0 then own.opens_in_ms end,
        case when pool.starts <= 0 then pool.opens_in_ms end,
        case when least(own.slots, pool.slots) <= 0 and exists (select from ready where turn = asked.turn)
          then ${WAITS_MS} end))
      from task_room own, pool_room pool where own.turn = asked.turn)`,
    report: `, 'blocks', (select json_agg(json_build_array(task, group_key, slots,
      ids[:greatest(slots, 1)]::text[], claims[:greatest(slots, 1)],
      coalesce(window_ms, group_window_ms, $poolWindowMs) is not null)) from blocks)`,
  };
}

function rooms(names: SchemaNames): string {
  const { schema } = names;
  return `
  pool_room as materialized (
    select ${slotsLeftForMe(names, POOL)} as slots, rated.*,
      coalesce((select version from ${schema}.controls where task = '' and group_key = $pool), 0) as version
    from (${startsLeft(names, POOL)}) rated
  ),
  task_room as materialized (
    select turn, ${slotsLeftForMe(names, TASK)} as slots, rated.*,
      coalesce((select version from ${schema}.tasks where name = asked.task), 0) as version
    from asked, lateral (${startsLeft(names, TASK)}) rated
  )`;
}

function permittedSources(names: SchemaNames): string {
  return `
  found as materialized (
    select asked.turn, task, turn.*, head.*, groups is not null as grouped, ordered, "hasGroupRules",
      room, asked.slots, depth, "windowMs" as window_ms, "groupConcurrency", "groupRate", "groupWindowMs",
      own.slots as task_slots, own.starts as task_starts
    from asked join task_room own using (turn),
      unnest(coalesce(groups, '{""}')) with ordinality turn (group_key, place),
      lateral (${firstOfSource(names)}) head
  ),
  by_group as materialized (
    select found.*, rule.window_ms as group_window_ms, ${freeSlots(names, GROUP)} as group_slots, rated.*
    from found
    left join lateral (
      select * from ${names.schema}.controls
      where "hasGroupRules" and task = found.task and group_key = found.group_key and found.group_key <> '' offset 0
    ) own on true
    cross join lateral (
      select case when found.group_key = '' then null when ordered then 1
          else coalesce(own.global_concurrency, "groupConcurrency") end as concurrency,
        case when found.group_key <> '' then coalesce(own.rate_limit, "groupRate") end as rate,
        case when found.group_key <> '' then coalesce(own.rate_window_ms, "groupWindowMs") end as window_ms
    ) rule
    cross join lateral (${startsLeft(names, GROUP)}) rated
    where own.paused is not true
  ),
  ready as materialized (
    select *, min(head_rank) over (partition by turn) as rank,
      least(slots, group_slots) as wants_slots, least(room, starts) as wants_room
    from by_group where coalesce(least(group_slots, starts), 1) > 0
  ),
  by_task as (
    select *, ${after('task_slots', 'wants_slots')} as may_lease, ${after('task_starts', 'wants_room')} as may_take
    from ready window earlier as (partition by turn order by place ${EARLIER})
  ),
  by_pool as (
    select by_task.*, coalesce(group_slots, task_slots, pool.slots) is not null as needs_slots,
      ${after('pool.slots', 'may_lease')} as leases, ${after('pool.starts', 'may_take')} as takes
    from by_task, pool_room pool where least(may_lease, may_take) > 0
    window earlier as (order by rank, turn, place ${EARLIER})
  ),
  sources as materialized (
    select turn, task, group_key, grouped, ordered, rank, head_rank, head_run_at, head_id, window_ms, group_window_ms,
      case when needs_slots then leases else 0 end::integer as slots,
      least(takes, case when needs_slots then leases * depth end)::integer as room
    from by_pool where least(leases, takes) > 0 order by rank, turn, place
  )`;
}

/** Tasks are locked in order of name, so that two claims cannot deadlock. */
function raceForRoom({ schema }: SchemaNames): string {
  const HAS_LIMITS = `("hasGroupRules" or coalesce(concurrency, rate, "groupConcurrency", "groupRate") is not null)`;
  const POOL_HAS_LIMITS = 'coalesce($poolConcurrency, $poolRate) is not null';
  return `
  pool_won as (
    insert into ${schema}.controls as known (task, group_key, version)
    select '', $pool, version + 1 from pool_room where ${POOL_HAS_LIMITS} and exists (select from picked)
    on conflict (task, group_key) do update set version = excluded.version
    where known.version = excluded.version - 1
    returning 1
  ),
  contending as materialized (
    select turn, task, ${HAS_LIMITS} as has_limits, version from asked join task_room using (turn)
    where turn = any (array(select distinct turn from picked))
      and (not ${POOL_HAS_LIMITS} or exists (select from pool_won))
  ),
  tasks_won as (
    insert into ${schema}.tasks as known (name, version)
    select task, version + 1 from contending where has_limits order by task collate "C"
    on conflict (name) do update set version = excluded.version
    where known.version = excluded.version - 1 and not known.paused
    returning name
  ),
  won as materialized (
    select * from picked where turn = any (array(
      select turn from contending where not has_limits or task = any (array(select name from tasks_won))))
  )`;
}

function countWhatWasTaken({ schema }: SchemaNames): string {
  const startsBy = `now() + ${millis('$startWithinMs')}`;
  return `,
  -- A union and not a join, which without hashing would compare each job with each source.
  blocks as materialized (
    select task, group_key, count(id)::integer as jobs, least(max(slots), count(id))::integer as slots,
      max(window_ms) as window_ms, max(group_window_ms) as group_window_ms,
      array_agg(id) filter (where id is not null) as ids, array_agg(claim) filter (where id is not null) as claims
    from (
      select task collate "C", group_key collate "C", slots, window_ms, group_window_ms, null::bigint as id, null::integer as claim
      from sources
      union all
      select task, case when group_key is not null and task = any (array(select task from asked where groups is not null))
        then group_key else '' end, null, null, null, id, claim
      from claimed
    ) parts
    group by task, group_key
    having count(id) > 0 and (max(slots) > 0 or coalesce(max(window_ms), max(group_window_ms), $poolWindowMs) is not null)
  ),
  leased as (
    insert into ${schema}.slots (job_id, claim, worker_id, task, group_key)
    select slot.id, scope.sign * slot.claim, $workerId, scope.task, scope.group_key
    from blocks, unnest(ids[:slots], claims[:slots]) slot (id, claim),
      lateral (values (1, task, group_key), (-1, '', $pool)) scope (sign, task, group_key)
    where sign = 1 or $poolConcurrency is not null
  ),
  -- Until they are confirmed, the jobs count as if they started as late as they could.
  counted as (
    insert into ${schema}.start_counts (task, group_key, job_id, claim, jobs, started_at, expires_at)
    select scope.task, scope.group_key, ids[1], claims[1], jobs, ${startsBy}, ${startsBy} + ${millis('scope.window_ms')}
    from blocks, lateral (
      values (task, '', window_ms), (task, group_key, group_window_ms), ('', $pool, $poolWindowMs)
    ) scope (task, group_key, window_ms)
    where scope.window_ms is not null
  ),
  waiting as (
    insert into ${schema}.waiters (task, group_key, worker_id, slots, expires_at)
    select scope.task, scope.group_key, $workerId, sum(useful), now() + ${millis(String(3 * WAITS_MS))}
    from asked join task_room own using (turn), pool_room pool,
      lateral (values (task, '', own.slots), ('', $pool, pool.slots)) scope (task, group_key, slots)
    where scope.slots <= 0 and turn = any (array(select distinct turn from ready))
    group by scope.task, scope.group_key
    on conflict (task, group_key, worker_id) do update set slots = excluded.slots, expires_at = excluded.expires_at
  )`;
}
