import { Statement } from '../../database/statement.js';
import type { GroupLimits, Limits } from '../../tasks/limits.js';
import type { Scope } from '../target.js';
import { OVERRIDES } from './fragments.js';

/** How a pool, a task or a group stands. */
export interface Control extends Scope {
  paused: boolean;
  /** For a task. */
  pool: string | null;
  /** The limits in the code of the last worker to start. Null for a group, or if none has. */
  declared: (Limits & { perGroup?: GroupLimits }) | null;
  /** Those that are set at run time. */
  overrides: Limits;
}

/** Lists pools, then tasks, and then the first `$groups` groups and the one that is named. */
export const listControls = new Statement<Scope & { groups: number }, Control>(
  'list-controls',
  ({ schema }) => {
    const groups = `select * from ${schema}.controls where task <> '' and group_key <> ''`;
    return `
    select * from (
      select task, group_key as "group", pool, declared::json, ${OVERRIDES} as overrides,
        coalesce(own.paused, control.paused) as paused
      from (
        select * from ${schema}.controls where (task = '') <> (group_key = '')
        union (${groups} order by task, group_key limit $groups::integer)
        union ${groups} and task = $task and group_key = $group
      ) control
      full join (select name as task, ''::text collate "C" as group_key, paused from ${schema}.tasks where paused) own
        using (task, group_key)
    ) listed
    where task = '' or paused or declared is not null or overrides::text <> '{}'
    order by task <> '', "group" <> '', task, "group"`;
  },
);
