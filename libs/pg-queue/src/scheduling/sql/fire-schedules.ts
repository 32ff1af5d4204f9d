import { Statement } from '../../database/statement.js';
import { nextRunForFirstRelease } from './fragments.js';
import { FOR_JOBS, NOTE_JOB, makeJobs } from './make-jobs.js';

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
  (names) => `
  with won as materialized (
    select schedule.*, firing."nextRunAt", (
      select json_agg(tick order by tick) from json_array_elements_text(firing.ticks) tick
      where last_run_at is null or tick::timestamptz > last_run_at
    ) as ticks
    from json_to_recordset($firings::json)
      as firing (name text, source text, version uuid, ticks json, "nextRunAt" timestamptz)
    cross join lateral (
      select ${FOR_JOBS} from ${names.schema}.schedules schedule
      where name = firing.name and source = firing.source and version = firing.version
      for no key update skip locked
    ) schedule
  ),
  ${makeJobs(names)}
  update ${names.schema}.schedules schedule
  set ${NOTE_JOB}, last_run_at = greatest(schedule.last_run_at, tick),
    next_tick_at = "nextRunAt", next_run_at = ${nextRunForFirstRelease('schedule', '"nextRunAt"')}
  from won join outcome using (name, source)
  where schedule.name = any (array[won.name]) and schedule.source = won.source
  returning schedule.task`,
);
