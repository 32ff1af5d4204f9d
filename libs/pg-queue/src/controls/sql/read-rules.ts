import { Statement } from '../../database/statement.js';
import type { Limits } from '../../tasks/limits.js';
import type { Scope } from '../target.js';
import { OVERRIDES, rulesVersion } from './fragments.js';

/** What is set at run time. Groups can be many, so a claim looks theirs up itself. */
export interface StoredRules {
  version: number;
  scopes: (Scope & { paused: boolean; overrides: Limits })[];
  /** The tasks that have a group with a pause or limits of its own. */
  withGroups: string[];
}

/** Reads the rules for tasks and pools, all from one moment. */
export const readRules = new Statement<object, StoredRules>(
  'read-rules',
  (names) => `
  select ${rulesVersion(names)} as version,
    coalesce(json_agg(json_build_object('task', task, 'group', group_key, 'paused', paused,
      'overrides', ${OVERRIDES})) filter (where (task = '') <> (group_key = '')), '[]') as scopes,
    coalesce(json_agg(distinct task) filter (where task <> '' and group_key <> ''
      and (paused or coalesce(global_concurrency, rate_limit) is not null)), '[]') as "withGroups"
  from ${names.schema}.controls control`,
);
