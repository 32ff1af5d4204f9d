import { Statement, isBuilt } from '../../../../pg-queue/src/internal.js';
import type { SchemaNames, StoredError } from '../../../../pg-queue/src/internal.js';
import type { WorkflowStep } from '../../../../pg-queue/src/index.js';

/** Steps on one page of a timeline. */
export const STEPS_SHOWN = 50;

/** How many of the steps that a workflow waits for are named, and of its unread messages. */
export const WAITS_SHOWN = 5;

/** Unread messages are counted up to here. */
export const UNREAD_COUNTED = 1000;

/** A heavier result is left to the step's own page, so that a timeline stays light. */
const LIGHT_BYTES = 2000;

/** No index leads to one step's children, so a `call` looks for its child among this many of the newest. */
const CHILDREN_SEARCHED = 200;

/** A step as the database gives it. Times are in ISO 8601. */
export interface TimelineStep extends Pick<
  WorkflowStep,
  'name' | 'occurrence' | 'kind' | 'attempt'
> {
  /** From 1, in the order in which the workflow asked. */
  place: number;
  state: 'open' | 'completed' | 'failed';
  /** JSON text, unless there is none or it is `heavy`. */
  result: string | null;
  heavy: boolean;
  error: StoredError | null;
  startedAt: string;
  finishedAt: string | null;
  wakeAt: string | null;
  /** `sealed` says that no more will come. `id` is that of a `call`'s child, if it was found. */
  children: (NonNullable<WorkflowStep['children']> & { sealed: boolean; id: string | null }) | null;
}

/** One page of a workflow's steps, and how all of them stand. A plain job has none. */
export interface Timeline {
  steps: TimelineStep[];
  /** The first few that have not ended, on whichever page. */
  awaited: TimelineStep[];
  counts: Record<TimelineStep['state'] | 'all', number>;
  /** The places of the last step, and of the last that failed. */
  last: number | null;
  lastFailed: number | null;
  startedAt: Date | null;
  unread: { name: string; count: number }[];
}

/** The row `step` as a `TimelineStep`. `heavy` is SQL that tells whether to leave its result unread. */
export function timelineStep(names: SchemaNames, heavy: string): string {
  const child = `coalesce(
    (select child_id from ${names.schema}.child_results ended
      where job_id = step.job_id and ended.step = step.number and index = 0),
    (select id from (
      select id, parent_step from ${names.schema}.jobs
      where ${isBuilt(names, 'jobs_by_parent')} and parent_id >= step.job_id and parent_id <= step.job_id
      order by parent_id desc, id desc limit ${CHILDREN_SEARCHED}
    ) newest where parent_step = step.number limit 1))`;
  return `json_build_object('place', number + 1, 'name', name, 'occurrence', occurrence, 'kind', kind,
    'state', state, 'attempt', attempt, 'heavy', ${heavy}, 'result', case when not ${heavy} then result::text end,
    'error', error, 'startedAt', started_at, 'finishedAt', finished_at, 'wakeAt', wake_at,
    'children', case when task is not null then json_build_object('task', task, 'enqueued', children,
      'completed', completed, 'failed', failed, 'sealed', sealed, 'id', case when kind = 'call' then ${child}::text end) end)`;
}

/** The stored size comes first, as it is known without unpacking the value. */
const IS_HEAVY = `case when pg_column_size(result) > ${LIGHT_BYTES} then true
  else coalesce(octet_length(result::text) > ${LIGHT_BYTES}, false) end`;

/** Reads the last steps before a place. Children are counted in their step's row, so their number costs nothing. */
export const readTimeline = new Statement<{ id: string; before?: number }, Timeline>(
  'read-timeline',
  (names, { schema } = names) => {
    const steps = (which: string): string => `(
      select coalesce(json_agg(${timelineStep(names, IS_HEAVY)} order by number), '[]')
      from (select * from ${schema}.steps where job_id = $id::bigint and ${which}) step)`;
    const counts = ['open', 'completed', 'failed'].map(
      (state) => `'${state}', count(*) filter (where state = '${state}')`,
    );
    return `
    select json_build_object('all', count(*), ${counts.join(', ')}) as counts, min(started_at) as "startedAt",
      max(number) + 1 as last, max(number) filter (where state = 'failed') + 1 as "lastFailed",
      ${steps(`coalesce(number + 1 < $before::integer, true) order by number desc limit ${STEPS_SHOWN}`)} as steps,
      ${steps(`state = 'open' order by number limit ${WAITS_SHOWN}`)} as awaited,
      (select coalesce(json_agg(unread), '[]') from (
        select name, count(*) from (
          select name from ${schema}.messages where job_id = $id::bigint and step is null order by id limit ${UNREAD_COUNTED}
        ) oldest group by name order by name
      ) unread) as unread
    from ${schema}.steps where job_id = $id::bigint`;
  },
);
