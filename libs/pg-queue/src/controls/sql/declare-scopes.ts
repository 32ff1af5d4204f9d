import { Statement } from '../../database/statement.js';

/**
 * Records what a worker's code says, for processes that lack that code. `$scopes` is JSON:
 * `{ task, group, pool, declared, policy }`. When nothing differs, no row is written or locked.
 */
export const declareScopes = new Statement<{ scopes: string }>(
  'declare-scopes',
  ({ schema }) => `
  insert into ${schema}.controls (task, group_key, pool, declared, policy)
  select * from json_to_recordset($scopes::json) as scope (task text, "group" text, pool text, declared jsonb, policy jsonb)
  where not exists (
    select from ${schema}.controls where task = scope.task and group_key = scope."group"
      and (pool, declared, policy) is not distinct from (scope.pool, scope.declared, scope.policy) offset 0)
  order by task, "group"
  on conflict (task, group_key) do update set pool = excluded.pool, declared = excluded.declared, policy = excluded.policy`,
);
