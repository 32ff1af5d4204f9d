import { Statement } from '../../database/statement.js';
import type { Scope } from '../target.js';

/** Deletes a group's row if it says nothing, so that tenants who came and went leave none. */
export const forgetGroup = new Statement<Scope>(
  'forget-group',
  ({ schema }) => `
  delete from ${schema}.controls where task = $task and group_key = $group
    and not paused and global_concurrency is null and rate_limit is null`,
);
