import type { SchemaNames } from '../../database/schema-names.js';
import type { JobState } from '../../jobs/job.js';
import { jobHasId } from '../../jobs/sql/fragments.js';
import { EVERY } from '../../tasks/cron/interval.js';
import type { Schedule } from '../schedule.js';

/** A schedule as it is read. Times go as JSON, which no setting of a session alters. */
export interface StoredSchedule extends Omit<
  Schedule,
  'payload' | 'nextRunAt' | 'lastRunAt' | 'lastJob'
> {
  payload: string;
  nextRunAt: string;
  lastRunAt: string | null;
  lastJob: {
    id: string;
    state: JobState | null;
    createdAt: string;
    finishedAt: string | null;
    error: string | null;
  } | null;
}

/**
 * Ends the stored expression of a schedule that skips overlaps. With a column of its own, the first
 * release would find nothing to change after a rollback, and the schedule would stay hidden from it.
 */
export const SKIP_MARK = ' (overlap: skip)';

/** Whether the row `schedule` skips overlaps. */
export const SKIPS = `(schedule.expression like '%${SKIP_MARK}')`;

/** The expression of a row, without the mark. */
export function expressionOf(row: string): string {
  return `replace(${row}.expression, '${SKIP_MARK}', '')`;
}

/** When the row `schedule` runs next. The index `schedules_next` is on these very words. */
export const NEXT_RUN = `(case when schedule.next_run_at < '9000-01-01 00:00+00'
  then schedule.next_run_at else schedule.next_tick_at end)`;

/** What goes in `next_run_at` for a next run. The first release never finds due what it would get wrong. */
export function nextRunForFirstRelease(row: string, nextRun: string): string {
  return `case when ${row}.expression like any (array['${EVERY}%', '%${SKIP_MARK}'])
    then '9999-01-01 00:00+00' else ${nextRun} end`;
}

/** Whether the row `schedule` names its latest job. The first release makes jobs without noting them. */
export const KNOWS_LAST_JOB = `(schedule.last_job_at >= coalesce(schedule.last_run_at, '-infinity'))`;

/** The row `schedule` as the columns of a `StoredSchedule`. */
export function storedSchedule({ schema }: SchemaNames): string {
  return `name, source, task, ${expressionOf('schedule')} as expression, time_zone as "timeZone",
    catch_up as "catchUp", case when ${SKIPS} then 'skip' else 'allow' end as overlap, payload::text,
    to_json(${NEXT_RUN}) as "nextRunAt", to_json(last_run_at) as "lastRunAt",
    (
      select json_build_object('id', schedule.last_job_id::text, 'state', job.state,
        'createdAt', schedule.last_job_at, 'finishedAt', job.finished_at,
        'error', job.errors -> -1 ->> 'message')
      from (select) one left join ${schema}.jobs job on ${jobHasId('schedule.last_job_id')}
      where ${KNOWS_LAST_JOB}
    ) as "lastJob"`;
}

/**
 * Writes each row `draft` of `$drafts` that meets a condition. A schedule whose times stay the same
 * keeps its next run, so that saving it again at start-up loses no missed tick.
 */
export function saveDrafts(
  { schema }: SchemaNames,
  source: Schedule['source'],
  condition = 'true',
): string {
  const nextRun = `case
    when (${expressionOf('schedule')}, schedule.time_zone) = (${expressionOf('excluded')}, excluded.time_zone)
    then ${NEXT_RUN} else excluded.next_tick_at end`;
  return `
    insert into ${schema}.schedules as schedule
      (name, source, task, expression, time_zone, catch_up, payload, next_tick_at, next_run_at)
    select name, '${source}', task, expression, "timeZone", "catchUp", payload::jsonb, "nextRunAt",
      ${nextRunForFirstRelease('draft', '"nextRunAt"')}
    from json_to_recordset($drafts::json) as draft (name text, task text, expression text,
      "timeZone" text, "catchUp" text, payload text, "nextRunAt" timestamptz)
    where ${condition}
    order by name
    on conflict (name, source) do update set
      task = excluded.task, expression = excluded.expression, time_zone = excluded.time_zone,
      catch_up = excluded.catch_up, payload = excluded.payload, version = excluded.version,
      retired = false, next_tick_at = ${nextRun},
      next_run_at = ${nextRunForFirstRelease('excluded', nextRun)}`;
}
