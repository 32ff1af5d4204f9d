import type { SchemaNames } from '../../schema-names.js';

/** Schedules that keep an interval or skip overlaps, and each schedule's latest job. */
export const scheduleColumns = ({ schema }: SchemaNames): string => `
-- Processes of the first release cannot keep an interval or skip an overlap, so they must never find
-- such a schedule due. Its next_run_at is in the year 9999, and its next run is in next_tick_at. Its
-- expression is one that they never write, so when they save the schedule, next_run_at counts again.
alter table ${schema}.schedules
  add column next_tick_at timestamptz,
  -- The latest job, and when it was made. The first release leaves these behind last_run_at.
  add column last_job_id bigint,
  add column last_job_at timestamptz,
  -- All the schedule's earlier jobs had ended by then.
  add column last_job_alone boolean not null default false;

create index schedules_next on ${schema}.schedules
  ((case when next_run_at < '9000-01-01 00:00+00' then next_run_at else next_tick_at end));
`;
