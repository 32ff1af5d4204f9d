import { Statement } from '../../database/statement.js';

/** The jobs that one schedule owes, as worked out from one version of its row. */
export interface Firing {
  name: string;
  source: string;
  version: string;
  ticks: Date[];
  nextRunAt: Date;
}

/**
 * Advances schedules and inserts their jobs, both or neither. Of the processes that race for a tick
 * only one finds the version that it read. Gives a row for each schedule that it advanced.
 *
 * An edit may set the next run to a tick that was fired a moment before, hence `last_run_at`.
 */
export const fireSchedules = new Statement<{ firings: string }, { task: string }>(
  'fire-schedules',
  ({ schema }) => `
  with won as materialized (
    select schedule.*, firing.ticks, firing."nextRunAt"
    from json_to_recordset($firings::json)
      as firing (name text, source text, version uuid, ticks json, "nextRunAt" timestamptz)
    cross join lateral (
      select name, source, task, payload, last_run_at from ${schema}.schedules
      where name = firing.name and source = firing.source and version = firing.version
      for no key update skip locked
    ) schedule
  ),
  advanced as (
    update ${schema}.schedules schedule
    set next_run_at = won."nextRunAt", version = gen_random_uuid(),
      last_run_at = greatest(won.last_run_at, (won.ticks ->> -1)::timestamptz)
    from won where schedule.name = any (array[won.name]) and schedule.source = won.source
  ),
  inserted as (
    insert into ${schema}.jobs (task, payload, metadata, bytes, run_at, due)
    select task, payload, metadata, octet_length(payload::text) + octet_length(metadata::text), now(), true
    from won, json_array_elements_text(ticks) tick,
      jsonb_build_object('schedule', name, 'scheduledAt', tick) metadata
    where last_run_at is null or tick::timestamptz > last_run_at
    order by tick
  )
  select task from won`,
);
