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
  /** How many rows it may read from each lane. */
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
  lanes(names: SchemaNames): string;
}

/**
 * Reads up to `$reach` rows of a lane, and gives its matches and how far down it has seen them all.
 * A lane that is not in the order of ids shows nothing unless it is read to its end.
 */
function lane({ schema }: SchemaNames, where: string, newestFirst?: string): string {
  return `select array_agg(id) filter (where hit) as hits,
    case when count(*) < $reach::integer then 0 else ${newestFirst ? 'min(id)' : '$before::bigint'} end as reached
  from (
    select id, id < $before::bigint and ${MATCHES} as hit from ${schema}.jobs job
    where ${where} ${newestFirst ? `order by ${newestFirst}` : ''} limit $reach::integer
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

function lanesOfTasks(names: SchemaNames): string {
  const { schema } = names;
  const firstTask = (where: string): string =>
    `(select task from ${schema}.jobs where final_state is not null and ${where} order by task limit 1)`;
  const unfinished = ['due', 'not due'].flatMap((due) => {
    const where = `${due} and finished_at is null and coalesce($states::text[] && '{pending,running}', true)`;
    return [
      lane(names, `${where} and task = any ($tasks::text[])`),
      lane(names, `${where} and $tasks::text[] is null`),
    ];
  });
  const ofState = `task = asked.task and final_state >= wanted.state and (final_state, id) < (wanted.state, $before::bigint)`;
  return `
    with recursive every (task) as (
      select ${firstTask('$tasks::text[] is null')}
      union all select ${firstTask('task > every.task')} from every where task is not null
    )
    select finished.* from unnest('{${FINAL_STATES.join()}}'::${schema}.job_state[]) wanted (state),
      (select task from every where task is not null union all select unnest($tasks::text[])) asked,
      lateral (${lane(names, ofState, 'final_state desc, id desc')}) finished
    where coalesce(wanted.state::text = any ($states::text[]), true)
    union all ${unfinished.join(' union all ')}`;
}

/** Every path, in the order in which a search first tries them. */
export const PATHS: readonly Path[] = [
  byKey('uniqueKey', 'jobs_by_key', KEY, 'array[$uniqueKey::text]'),
  byKey('parents', 'jobs_by_parent', 'parent_id', '$parents::bigint[]'),
  byKey('group', 'jobs_by_group', 'group_key', 'array[$group::text]'),
  {
    name: 'id',
    serves: () => true,
    lanes: (names) => lane(names, 'id < $before::bigint', 'id desc'),
  },
  {
    name: 'metadata',
    serves: ({ metadata }) => metadata !== undefined,
    index: 'jobs_by_metadata',
    lanes: (names) => lane(names, 'metadata is not null and metadata @> any ($metadata::jsonb[])'),
  },
  {
    name: 'task',
    serves: ({ tasks, states }) => (tasks ?? states) !== undefined,
    index: 'jobs_by_task',
    lanes: lanesOfTasks,
  },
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
