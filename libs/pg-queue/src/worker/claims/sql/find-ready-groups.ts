import { Statement, millisUntil } from '../../../database/statement.js';
import { nextDueInMs } from './fragments.js';
import { headOfOrderedGroup } from './sources.js';

/** Bounds the cost of one step of a sweep. */
const MAX_GROUPS = 1000;

/** How many of the newest jobs, of all tasks, a glance looks at. */
const NEWEST_JOBS = 200;

/** Where to look for one task. */
export interface Look {
  task: string;
  ordered: boolean;
  /** The group after which a sweep goes on. Left out, there is no sweep. */
  after?: string;
  glance: boolean;
}

/** What a look found. Jobs without a group are the group ''. */
export interface Sighting {
  task: string;
  groups: string[];
  /** Where the sweep stopped, or '' if it passed the last group. */
  reached: string;
  nextDueInMs: number | null;
  /** What the statement had cost the server by then. */
  tookMs: number;
}

/**
 * Finds groups that have a job to start, for the tasks that are not paused. A sweep steps from group to
 * group through the index, so no group's backlog adds to the cost. A glance takes the groups of the newest
 * jobs, which a long sweep would reach only later.
 */
export const findReadyGroups = new Statement<{ looks: string }, Sighting>(
  'find-ready-groups',
  (names) => `
  select look.task, coalesce(swept.reached, '') as reached, ${nextDueInMs(names, 'look.task')} as "nextDueInMs",
    to_json(coalesce(swept.groups, '{}')
      -- No index holds just the jobs without a group, so this may read past all the others.
      || array(select '' from ${names.schema}.jobs
        where look.after is not null and swept.reached is null
          and task = look.task and due and finished_at is null and state = 'pending' and group_key is null limit 1)
      || array(select distinct coalesce(group_key, '') from (
          select task, group_key, state, due from ${names.schema}.jobs where look.glance order by id desc limit ${NEWEST_JOBS}
        ) newest where task = look.task and due and state = 'pending')) as groups,
    ${millisUntil('clock_timestamp()')} as "tookMs"
  from json_to_recordset($looks::json) as look (task text, ordered boolean, after text, glance boolean)
  cross join lateral (
    with recursive walk (group_key, step) as (
      select look.after collate "C", 0
      union all
      select next.group_key, step + 1 from walk cross join lateral (
        select group_key from ${names.schema}.jobs
        where task = look.task and group_key > walk.group_key and due and final_state is null and state = 'pending'
        order by group_key limit 1
      ) next where step < ${MAX_GROUPS}
    )
    select max(group_key) filter (where step = ${MAX_GROUPS}) as reached,
      array_agg(group_key) filter (where step > 0 and (
        not look.ordered or exists (${headOfOrderedGroup(names, 'look.task', 'walk.group_key')}))) as groups
    from walk
  ) swept
  where not exists (select from ${names.schema}.tasks where name = look.task and paused offset 0)`,
);
