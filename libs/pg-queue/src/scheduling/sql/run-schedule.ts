import { Statement } from '../../database/statement.js';
import type { Schedule } from '../schedule.js';
import { SKIPS } from './fragments.js';
import { FOR_JOBS, NOTE_JOB, makeJobs } from './make-jobs.js';

interface Params {
  name: string;
  /** Null for either. */
  source: Schedule['source'] | null;
}

interface Row {
  task: string;
  /** Null if nothing was done: the name is not unique, or the schedule changed meanwhile. */
  id: string | null;
  created: boolean;
}

/**
 * Makes one job of a schedule, and leaves its ticks alone: `last_run_at` would hold back one that is
 * overdue. Gives a row for each schedule of that name.
 */
export const runSchedule = new Statement<Params, Row>(
  'run-schedule',
  (names) => `
  with named as materialized (
    select source, task, version from ${names.schema}.schedules
    where name = $name and source = coalesce($source::text, source) and not retired
  ),
  won as materialized (
    select ${FOR_JOBS},
      json_build_array(to_char(statement_timestamp() at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')) as ticks
    from ${names.schema}.schedules schedule
    where name = $name and source = (select min(source) from named having count(*) = 1)
      and (not ${SKIPS} or version in (select version from named))
    for no key update
  ),
  ${makeJobs(names)},
  noted as (
    update ${names.schema}.schedules schedule set ${NOTE_JOB}
    from outcome where schedule.name = $name and schedule.source = outcome.source and job_id is not null
  )
  select task, coalesce(job_id, open_job_id)::text as id, job_id is not null as created
  from named left join outcome using (source)`,
);
