import type { SchemaNames } from '../../schema-names.js';
import { inheritGrants } from './inherit-grants.js';

/** Pools, limits that are set at run time, and starts that are counted by the claim. */
export const limitTables = ({ schema }: SchemaNames): string => `
-- These tables name a scope by two columns: (task, '') is a task, (task, group) one of its groups,
-- and ('', pool) a pool.

-- What is paused or limited at run time, beside what the code says. A task's own pause is in "tasks".
create table ${schema}.controls (
  task text collate "C" not null,
  group_key text collate "C" not null,
  paused boolean not null default false,
  -- Null leaves each of these to the code.
  concurrency integer,
  global_concurrency integer,
  rate_limit integer,
  rate_window_ms float8,
  -- As the last worker to start had them: a task's pool, and the limits in the code.
  pool text collate "C",
  declared jsonb,
  -- And the task's options that other processes act on: maxAttempts, onFailure and retention.
  policy jsonb,
  -- In a pool's row, as in "tasks". In the row ('', ''), it rises with each change at run time.
  version bigint not null default 0,
  primary key (task, group_key)
);

-- Starts that count against a rate limit. A claim adds a row under the name of one of its jobs. Once
-- those have started, it is merged into one for that stretch of time, whose claim is 0.
create table ${schema}.start_counts (
  task text collate "C" not null,
  group_key text collate "C" not null,
  job_id bigint not null,
  claim integer not null,
  jobs integer not null,
  -- No start of these is later.
  started_at timestamptz not null,
  expires_at timestamptz not null,
  primary key (task, group_key, job_id, claim)
) with (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000, vacuum_truncate = false);

create index start_counts_by_expiry on ${schema}.start_counts (expires_at);

-- Processes that found a concurrency limit used up. The others leave them their share.
create table ${schema}.waiters (
  task text collate "C" not null,
  group_key text collate "C" not null,
  worker_id integer not null,
  slots integer not null,
  expires_at timestamptz not null,
  primary key (task, group_key, worker_id)
) with (fillfactor = 20);

${inheritGrants('table', `${schema}.slots`, [`${schema}.controls`, `${schema}.start_counts`, `${schema}.waiters`])}

-- Rate limits that are in use stay so. The table "starts" remains for processes of the first release.
insert into ${schema}.start_counts (task, group_key, job_id, claim, jobs, started_at, expires_at)
select task, group_key, part, 0, count(*), now(), max(expires_at) from (
  select *, ntile(200) over (partition by task, group_key order by expires_at) as part
  from ${schema}.starts where expires_at > now()
) counted group by task, group_key, part;
`;
