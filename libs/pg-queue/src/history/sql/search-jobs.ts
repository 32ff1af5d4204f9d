import { isBuilt } from '../../database/migrations/002/late-indexes.js';
import type { LateIndex } from '../../database/migrations/002/late-indexes.js';
import type { SchemaNames } from '../../database/schema-names.js';
import { Statement } from '../../database/statement.js';
import { FINAL_STATES } from '../../jobs/job.js';
import { KEY, MATCHES } from './job-filter.js';
import type { FilterParams } from './job-filter.js';

/** One step of a search. */
export interface StepParams extends FilterParams {
  /** Every job from this id up has been dealt with. */
  before: string;
  /** How many rows it may read from each lane. Where there are many lanes, they share some times that. */
  reach: number;
  limit: number;
}

/** What a step found. */
export interface StepRow<Found> {
  /** Every match from this id up is in `found`, unless that is full. It is 0 at the end. */
  reached: string;
  /** Newest first. */
  found: Found[];
}

/** A way to the rows that may match: one or more lanes, each a stretch of an index. */
export interface Path {
  name: string;
  serves(filter: FilterParams): boolean;
  /** Until that is built, the path leads nowhere. */
  index?: LateIndex;
  /** For a path on which a step that falls short is wasted. */
  firstReach?: number;
  lanes(names: SchemaNames): string;
}

/** Up to so many lanes of finished jobs get the whole reach. More share it, or a step would have no bound. */
const FULL_LANES = 10;

/** A job's end is stamped with the start of its transaction, and clocks get set back. */
const END_BEFORE_ENQUEUE = `interval '10 minutes'`;

/**
 * Reads up to `reach` rows of a lane, and gives its matches and how far down it has seen them all.
 * A lane that is not in the order of ids shows nothing unless it is read to its end.
 */
function lane(
  { schema }: SchemaNames,
  where: string,
  newestFirst?: string,
  reach = '$reach::integer',
): string {
  return `select array_agg(id) filter (where hit) as hits,
    case when count(*) < ${reach} then 0 else ${newestFirst ? 'min(id)' : '$before::bigint'} end as reached
  from (
    select id, id < $before::bigint and ${MATCHES} as hit from ${schema}.jobs job
    where ${where} ${newestFirst ? `order by ${newestFirst}` : ''} limit ${reach}
  ) seen`;
}

/** With `=` the planner could drop the key from the order, and take the primary key instead. */
function laneOfKey(names: SchemaNames, key: string, value: string): string {
  const where = `${key} >= ${value} and (${key}, id) < (${value}, $before::bigint)`;
  return lane(names, where, `${key} desc, id desc`);
}

/** `values` is SQL for an array, with a lane for each of its items. */
function byKey(part: keyof FilterParams, index: LateIndex, key: string, values: string): Path {
  return {
    name: part,
    serves: (filter) => filter[part] !== undefined,
    index,
    lanes: (names) =>
      `select lane.* from unnest(${values}) wanted (value), lateral (${laneOfKey(names, key, 'wanted.value')}) lane`,
  };
}

function wantedFinalStates({ schema }: SchemaNames): string {
  return `(select state from unnest('{${FINAL_STATES.join()}}'::${schema}.job_state[]) state
    where coalesce(state::text = any ($states::text[]), true)) wanted`;
}

function lanesOfUnfinished(names: SchemaNames): string {
  const wanted = `finished_at is null and coalesce($states::text[] && '{pending,running}', true)`;
  return [`due and coalesce('due' = any ($phases::text[]), true)`, 'not due']
    .flatMap((due) => [
      lane(names, `${due} and ${wanted} and task = any ($tasks::text[])`),
      lane(names, `${due} and ${wanted} and $tasks::text[] is null`),
    ])
    .join(' union all ');
}

function lanesOfTasks(names: SchemaNames): string {
  const { schema } = names;
  const firstTask = (where: string): string =>
    `(select task from ${schema}.jobs where final_state is not null and ${where} order by task limit 1)`;
  const inLane = (task: string, state: string): string =>
    `task = ${task} and final_state >= ${state} and (final_state, id) < (${state}, $before::bigint)`;
  const newestFirst = 'final_state desc, id desc';
  const share = `(select greatest($reach::integer / (count(*) / ${FULL_LANES} + 1), 2) from filled)`;
  return `
    with recursive every (task) as (
      select ${firstTask('$tasks::text[] is null')}
      union all select ${firstTask('task > every.task')} from every where task is not null
    ),
    filled as materialized (
      select asked.task, wanted.state from ${wantedFinalStates(names)},
        (select task from every where task is not null union all select unnest($tasks::text[])) asked,
        lateral (
          select from ${schema}.jobs where ${inLane('asked.task', 'wanted.state')} order by ${newestFirst} limit 1) newest
    )
    select finished.* from filled,
      lateral (${lane(names, inLane('filled.task', 'filled.state'), newestFirst, share)}) finished
    union all ${lanesOfUnfinished(names)}`;
}

/** A job that was enqueued since a time has ended since then, or not at all. */
function lanesOfRecent(names: SchemaNames): string {
  const ended = `final_state = wanted.state and finished_at >= $since::timestamptz - ${END_BEFORE_ENQUEUE}`;
  return `select finished.* from ${wantedFinalStates(names)}, lateral (${lane(names, ended)}) finished
    union all ${lanesOfUnfinished(names)}`;
}

/** Every path, in the order in which a search first tries them. */
export const PATHS: readonly Path[] = [
  byKey('uniqueKey', 'jobs_by_key', KEY, 'array[$uniqueKey::text]'),
  byKey('parents', 'jobs_by_parent', 'parent_id', '$parents::bigint[]'),
  byKey('group', 'jobs_by_group', `(group_key || '')`, 'array[$group::text]'),
  {
    name: 'id',
    serves: () => true,
    lanes: (names) => lane(names, 'id < $before::bigint', 'id desc'),
  },
  {
    name: 'metadata',
    serves: ({ metadata }) => metadata !== undefined,
    index: 'jobs_by_metadata',
    firstReach: 1000,
    lanes: (names) => lane(names, 'metadata is not null and metadata @> any ($metadata::jsonb[])'),
  },
  {
    name: 'task',
    serves: ({ tasks, states }) => (tasks ?? states) !== undefined,
    index: 'jobs_by_task',
    lanes: lanesOfTasks,
  },
  { name: 'since', serves: ({ since }) => since !== undefined, lanes: lanesOfRecent },
];

/** What a search gives of each job. */
export class View<Found> {
  private readonly steps = new Map<Path, Statement<StepParams, StepRow<Found>>>();

  /** `json` is an expression on the row `job`. It must give an object with the job's `id` as text. */
  constructor(
    private readonly name: string,
    private readonly json: string,
  ) {}

  /** The statement that takes one step along a path. */
  stepAlong(path: Path): Statement<StepParams, StepRow<Found>> {
    const step =
      this.steps.get(path) ??
      new Statement<StepParams, StepRow<Found>>(
        `search-${this.name}-by-${path.name}`,
        (names) => `
        with lanes as materialized (
          select * from (${path.lanes(names)} offset 0) lanes where ${path.index ? isBuilt(names, path.index) : 'true'}
        ),
        seen as materialized (select coalesce(max(reached), $before::bigint) as reached from lanes)
        select reached::text, (
          select coalesce(json_agg(${this.json} order by job.id desc), '[]') from ${names.schema}.jobs job
          where job.id = any (array(
            select distinct id from lanes, unnest(hits) id where id >= seen.reached order by id desc limit $limit::integer))
        ) as found from seen`,
        path.index === 'jobs_by_metadata' ? { bitmaps: true } : {},
      );
    this.steps.set(path, step);
    return step;
  }
}
