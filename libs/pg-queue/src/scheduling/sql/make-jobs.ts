import type { SchemaNames } from '../../database/schema-names.js';
import { jobHasId } from '../../jobs/sql/fragments.js';
import { KNOWS_LAST_JOB, SKIPS } from './fragments.js';

/** What `makeJobs` needs of the row `schedule`. */
export const FOR_JOBS = `name, source, task, payload, last_run_at, last_job_id, ${SKIPS} as skips,
  coalesce(last_job_alone and ${KNOWS_LAST_JOB}, false)
    or (last_run_at is null and last_job_id is null) as only_last_may_be_open`;

/**
 * The steps that make the jobs of the locked schedules in `won`, each with `ticks`, a JSON array.
 * They end in `outcome`, a row for each schedule: `job_id` and `tick` are of the latest job made, and
 * `open_job_id` is the job for whose sake none was.
 *
 * A schedule that skips overlaps must not have changed since the statement began, or its latest job
 * would be out of sight. That job alone tells whether it is busy, except when it has just begun to
 * skip. Then its task's backlog is searched, once for all such schedules.
 */
export function makeJobs({ schema }: SchemaNames): string {
  const backlog = (due: string): string => `
      select id, metadata ->> 'schedule' as name, task from ${schema}.jobs
      where ${due} and finished_at is null and metadata ->> 'schedule' is not null
        and task = any (array(select task from won where skips and not only_last_may_be_open))`;
  return `
  earlier as materialized (
    select name, task, max(id) as id from (${backlog('due')} union all ${backlog('not due')}) job
    where name = any (array(select name from won)) group by name, task
  ),
  judged as materialized (
    select won.*, case when skips then coalesce(
      (select case when finished_at is null then id end from ${schema}.jobs job where ${jobHasId('last_job_id')}),
      (select id from earlier where name = won.name and task = won.task)) end as open_job_id
    from won
  ),
  made as materialized (
    select nextval('${schema}.jobs_id_seq') as id, * from (
      select name, source, task, payload, tick from judged, json_array_elements_text(ticks) tick
      where open_job_id is null and (not skips or tick = ticks ->> -1)
      order by tick
    ) owed
  ),
  inserted as (
    insert into ${schema}.jobs (id, task, payload, metadata, bytes, run_at, due)
    select id, task, payload, metadata, octet_length(payload::text) + octet_length(metadata::text), now(), true
    from made, jsonb_build_object('schedule', name, 'scheduledAt', tick) metadata
  ),
  outcome as materialized (
    select name, source, max(id) as job_id, max(tick)::timestamptz as tick, max(open_job_id) as open_job_id
    from (
      select name, source, id, tick, null as open_job_id from made
      union all select name, source, null, null, open_job_id from judged
    ) parts group by name, source
  )`;
}

/** The assignments that note a row of `outcome` in the row `schedule`. */
export const NOTE_JOB = `version = gen_random_uuid(), last_job_id = coalesce(job_id, schedule.last_job_id),
  last_job_at = case when job_id is null then last_job_at else statement_timestamp() end,
  last_job_alone = case when job_id is null then last_job_alone else ${SKIPS} end`;
