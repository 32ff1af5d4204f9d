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

/** Lists pools, then tasks, and then groups, up to a limit. */
export const listControls = new Statement<{ limit: number }, Control>(
  'list-controls',
  ({ schema }) => `
  select task, group_key as "group", pool, declared::json, ${OVERRIDES} as overrides,
    paused or group_key = '' and exists (select from ${schema}.tasks where name = task and paused) as paused
  from ${schema}.controls control where (task, group_key) <> ('', '')
  order by task <> '', group_key <> '', task, group_key limit $limit::integer`,
);
