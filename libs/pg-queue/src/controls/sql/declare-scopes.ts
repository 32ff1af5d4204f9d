import { Statement } from '../../database/statement.js';

/**
 * Records what a worker's code says, for processes that lack that code. `$scopes` is JSON:
 * `{ task, group, pool, declared, policy, over }`. When nothing differs, no row is written or locked.
 * A consumer has no `declared`. Where a handler has one, the consumer only lays `over` on its policy.
 */
export const declareScopes = new Statement<{ scopes: string }>(
  'declare-scopes',
  ({ schema }) => `
  with scope as (
    select given.task, "group", coalesce(handler.pool, given.pool) as pool,
      coalesce(handler.declared, given.declared) as declared, coalesce(handler.policy || "over", given.policy) as policy
    from json_to_recordset($scopes::json) as given (task text, "group" text, pool text, declared jsonb, policy jsonb, "over" jsonb)
    left join lateral (
      select * from ${schema}.controls
      where task = given.task and group_key = '' and declared is not null and given.declared is null offset 0
    ) handler on true
  )
  insert into ${schema}.controls as control (task, group_key, pool, declared, policy)
  select * from scope
  where not exists (
    select from ${schema}.controls where task = scope.task and group_key = scope."group"
      and (pool, declared, policy) is not distinct from (scope.pool, scope.declared, scope.policy) offset 0)
  order by task, "group"
  on conflict (task, group_key) do update set pool = excluded.pool, declared = excluded.declared, policy = excluded.policy
  where excluded.declared is not null or control.declared is null`,
);
