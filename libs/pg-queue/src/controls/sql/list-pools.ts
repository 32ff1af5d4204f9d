import { Statement } from '../../database/statement.js';

/** Names the pools that workers have declared, each with its tasks. */
export const listPools = new Statement<object, { pool: string; tasks: string[] }>(
  'list-pools',
  ({ schema }) => `
  select group_key as pool,
    to_json(array(select task from ${schema}.controls where pool = listed.group_key)) as tasks
  from ${schema}.controls listed where task = '' and group_key <> ''`,
);
