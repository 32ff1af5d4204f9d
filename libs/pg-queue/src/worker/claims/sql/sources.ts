import type { SchemaNames } from '../../../database/schema-names.js';
import { expiredAt } from '../../../jobs/sql/fragments.js';

// How a claim reads a source. Each query names the columns of one partial index, and so picks it.

/** No source is read past this rank. */
export const LAST_RANK = 'coalesce((select rank from runner_up), 2147483647)';

const HEAD = '-priority as head_rank, run_at as head_run_at, id as head_id';
const PICKED =
  'ctid, id, bytes, case when not unique_while_active then unique_key end as freed_key';
/** Not `now()`, which can be earlier than the enqueue of a job that the claim sees. */
const MAY_START = `state = 'pending' and (${expiredAt('clock_timestamp()')}) is not true`;
const IN_ORDER = `${MAY_START} order by -priority, run_at, id`;

/** The first job of the task `asked` that is after its position and meets a condition. */
export function firstOfTask({ schema }: SchemaNames, condition: string): string {
  return `select ${HEAD} from ${schema}.jobs
    where ${condition} and task = asked.task and due and finished_at is null
      and (-priority, run_at, id) > (coalesce(asked.rank, -2147483647),
        coalesce(asked."runAt", '-infinity'), coalesce(asked.id, 0))
      and ${IN_ORDER} limit 1`;
}

/** Locks the jobs of the task `source` that meet a condition, from that first one on. */
export function lockOfTask(
  { schema }: SchemaNames,
  condition: string,
  lastRank = LAST_RANK,
): string {
  return `select ${PICKED} from ${schema}.jobs
    where ${condition} and task = source.task and due and finished_at is null
      and (-priority, run_at, id) >= (source.head_rank, source.head_run_at, source.head_id)
      and -priority <= ${lastRank}
      and ${IN_ORDER} limit source.room for update skip locked`;
}

/** The oldest unfinished job of an ordered group, if it can start. */
export function headOfOrderedGroup({ schema }: SchemaNames, task: string, group: string): string {
  return `select ${HEAD} from (
      select priority, run_at, id, due, state, expires_at, attempt from ${schema}.jobs
      where task = ${task} and group_key between ${group} and ${group} and finished_at is null
      order by group_key, id limit 1
    ) oldest where due and ${MAY_START}`;
}

/** The first job of the group `turn` of the task `asked`. The group '' has the jobs without one. */
export function firstOfSource(names: SchemaNames): string {
  return `(${firstOfTask(names, `turn.group_key = '' and (asked.groups is null or group_key is null)`)})
    union all (select ${HEAD} from ${names.schema}.jobs
      where turn.group_key <> '' and not asked.ordered and task = asked.task and group_key = turn.group_key
        and due and final_state is null and ${IN_ORDER} limit 1)
    union all (${headOfOrderedGroup(names, 'asked.task', 'turn.group_key')}
      and turn.group_key <> '' and asked.ordered)`;
}

/** Locks the jobs of `source`. Groups take turns whatever their priority, so they are read past any rank. */
export function lockOfSource(names: SchemaNames): string {
  const ungrouped = lockOfTask(
    names,
    `source.group_key = '' and (not source.grouped or group_key is null)`,
    `case when source.grouped then 2147483647 else ${LAST_RANK} end`,
  );
  return `select * from (${ungrouped}) ungrouped
    union all select * from (select ${PICKED} from ${names.schema}.jobs
      where source.group_key <> '' and not source.ordered and task = source.task and group_key = source.group_key
        and due and final_state is null and ${IN_ORDER} limit source.room for update skip locked) unordered
    union all select * from (select ${PICKED} from ${names.schema}.jobs
      where source.group_key <> '' and source.ordered and id = source.head_id and due and ${MAY_START}
      for update skip locked) ordered`;
}
