import type { SchemaNames } from '../../database/schema-names.js';

/** The limits that the row `control` sets, as `Limits` in JSON. */
export const OVERRIDES = `json_strip_nulls(json_build_object(
  'concurrency', control.concurrency, 'globalConcurrency', control.global_concurrency,
  'rateLimit', case when control.rate_limit is not null
    then json_build_object('limit', control.rate_limit, 'per', control.rate_window_ms) end))`;

/** A number that changes whenever somebody pauses or limits something at run time. */
export function rulesVersion({ schema }: SchemaNames): string {
  return `coalesce((select version::float8 from ${schema}.controls where task = '' and group_key = ''), 0)`;
}

/** Makes every process read the rules again before it claims. */
export function raiseRulesVersion({ schema }: SchemaNames): string {
  return `insert into ${schema}.controls as control (task, group_key, version) values ('', '', 1)
    on conflict (task, group_key) do update set version = control.version + 1`;
}

/** Whether the task of the row `job` is paused, by itself or with its pool. */
export function isTaskPaused({ schema }: SchemaNames): string {
  return `(exists (select from ${schema}.tasks where name = job.task and paused offset 0)
    or exists (select from ${schema}.controls own, ${schema}.controls pool
      where own.task = job.task and own.group_key = ''
        and pool.task = '' and pool.group_key = own.pool and pool.paused offset 0))`;
}

/** Whether the group of the row `job` is paused. */
export function isGroupPaused({ schema }: SchemaNames): string {
  return `exists (select from ${schema}.controls
    where task = job.task and group_key = job.group_key and paused offset 0)`;
}

/** Whether the row `job` is held up by a pause of its task, its task's pool or its group. */
export function isPaused(names: SchemaNames): string {
  return `(${isTaskPaused(names)} or ${isGroupPaused(names)})`;
}
