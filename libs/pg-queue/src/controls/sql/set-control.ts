import { Statement } from '../../database/statement.js';
import type { Scope } from '../target.js';
import { raiseRulesVersion } from './fragments.js';

const COLUMNS = {
  paused: `coalesce(($changes::jsonb -> 'paused')::boolean, false)`,
  concurrency: `($changes::jsonb ->> 'concurrency')::integer`,
  global_concurrency: `($changes::jsonb ->> 'globalConcurrency')::integer`,
  rate_limit: `($changes::jsonb -> 'rateLimit' ->> 'limit')::integer`,
  rate_window_ms: `($changes::jsonb -> 'rateLimit' ->> 'per')::float8`,
};

const ifGiven = (key: string, column: keyof typeof COLUMNS): string =>
  `${column} = case when $changes::jsonb -> '${key}' is null then control.${column} else excluded.${column} end`;

/** Changes a scope's pause and limits: those that `$changes`, which is JSON, has a key for. */
export const setControl = new Statement<Scope & { changes: string }>(
  'set-control',
  (names) => `
  with changed as (
    insert into ${names.schema}.controls as control (task, group_key, ${Object.keys(COLUMNS).join(', ')})
    values ($task, $group, ${Object.values(COLUMNS).join(', ')})
    on conflict (task, group_key) do update set ${ifGiven('paused', 'paused')},
      ${ifGiven('concurrency', 'concurrency')}, ${ifGiven('globalConcurrency', 'global_concurrency')},
      ${ifGiven('rateLimit', 'rate_limit')}, ${ifGiven('rateLimit', 'rate_window_ms')}
  )
  ${raiseRulesVersion(names)}`,
);
