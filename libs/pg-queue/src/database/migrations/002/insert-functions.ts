import type { SchemaNames } from '../../schema-names.js';
import { inheritGrants } from './inherit-grants.js';

/** One line at a time, for the reason given in migration 1. */
const EACH_LINE = `select line::jsonb as job from string_to_table(jobs, chr(10)) line offset 0`;

const fromNow = (field: string): string =>
  `statement_timestamp() + (job -> '${field}')::float8 * interval '1 millisecond'`;

const newJobs = (parsed: string): string => `(
      select job ->> 'task' as task, job -> 'payload' as payload, job -> 'metadata' as metadata,
        (job -> 'bytes')::integer as bytes,
        coalesce((job ->> 'runAt')::timestamptz, ${fromNow('delay')}, statement_timestamp()) as run_at,
        ${fromNow('expireIn')} as expires_at,
        coalesce((job -> 'priority')::integer, 0) as priority,
        (job -> 'maxAttempts')::integer as max_attempts, job ->> 'group' as group_key,
        job ->> 'uniqueKey' as unique_key, (job -> 'whileActive')::boolean as while_active,
        (job -> 'replace')::boolean as replacing, (job -> 'trace')::json as trace
      from (${parsed}) parsed
    ) as new`;

const insertInto = (schema: string, parsed: string): string => `insert into ${schema}.jobs
      (task, payload, metadata, bytes, run_at, due, expires_at, priority, max_attempts, group_key, trace)
    select task, payload, metadata, bytes, run_at, run_at <= statement_timestamp(), expires_at,
      priority, max_attempts, group_key, trace
    from ${newJobs(parsed)}
    returning id`;

/** The inserts of migration 1, which now keep a job's key and take its expiry. */
export const insertFunctions2 = ({ schema }: SchemaNames): string => `
-- Internal. Inserts a job, unless one holds its unique key.
create function ${schema}.place_job(
  new_id bigint, new_task text, new_payload jsonb, new_metadata jsonb, new_bytes integer,
  new_run_at timestamptz, new_priority integer, new_max_attempts integer, new_group text,
  new_key text, while_active boolean, replacing boolean, new_trace json, new_expires_at timestamptz,
  out job_id bigint, out created boolean
) language plpgsql set enable_seqscan = off as $$
declare
  is_due constant boolean := new_run_at <= clock_timestamp();
  has_expired boolean;
begin
  -- The holder of the key may start or finish between any two steps, which frees the key.
  loop
    insert into ${schema}.jobs (id, task, payload, metadata, bytes, run_at, due, expires_at, priority,
      max_attempts, group_key, unique_key, given_key, unique_while_active, trace)
    values (new_id, new_task, new_payload, new_metadata, new_bytes, new_run_at, is_due, new_expires_at,
      new_priority, new_max_attempts, new_group, new_key, new_key, while_active, new_trace)
    on conflict (task, unique_key) where unique_key is not null do nothing
    returning id into job_id;
    created := found;
    exit when found;

    if replacing then
      update ${schema}.jobs
      set payload = new_payload, metadata = new_metadata, bytes = new_bytes, run_at = new_run_at,
        due = is_due, expires_at = new_expires_at, priority = new_priority, max_attempts = new_max_attempts,
        group_key = new_group, unique_while_active = while_active, trace = new_trace
      -- A workflow that waits has begun, and its steps belong to the payload that it has.
      where task = new_task and unique_key = new_key and state = 'pending' and phase is null
      returning id into job_id;
      exit when found;
    end if;

    -- The lock keeps the holder from starting before the caller's own changes are committed.
    select id, state = 'pending' and attempt = 0 and expires_at <= clock_timestamp()
    into job_id, has_expired from ${schema}.jobs
    where task = new_task and unique_key = new_key for key share;
    exit when found and has_expired is not true;

    -- It will never run, though no worker has cancelled it yet.
    if has_expired then
      update ${schema}.jobs set unique_key = null where id = job_id;
    end if;
  end loop;
end $$;

${inheritGrants('function', `${schema}.put_job`, [`${schema}.place_job`])}

-- Internal. The function enqueue calls this.
create or replace function ${schema}.put_job(
  new_id bigint, new_task text, new_payload jsonb, new_metadata jsonb, new_bytes integer,
  new_run_at timestamptz, new_priority integer, new_max_attempts integer, new_group text,
  new_key text, while_active boolean, replacing boolean, new_trace json,
  out job_id bigint, out created boolean
) language plpgsql as $$
begin
  select * into job_id, created from ${schema}.place_job(new_id, new_task, new_payload, new_metadata, new_bytes,
    new_run_at, new_priority, new_max_attempts, new_group, new_key, while_active, replacing, new_trace, null);
end $$;

-- Internal. For jobs that have no unique key. It gives their ids in order, with commas between.
create or replace function ${schema}.insert_jobs(jobs text, out ids text) language plpgsql as $$
declare
  only_job constant jsonb := case when strpos(jobs, chr(10)) = 0 then jobs::jsonb end;
begin
  -- For one job, starting a scan and an aggregate would cost a third as much as the insert.
  if only_job is not null then
    ${insertInto(schema, 'select only_job as job')} into ids;
    return;
  end if;

  with inserted as (
    ${insertInto(schema, EACH_LINE)}
  )
  select string_agg(id::text, ',') into ids from inserted;
end $$;

-- Internal. Ids are drawn in the caller's order, but keys are taken in sorted order, so that two
-- calls cannot deadlock.
create or replace function ${schema}.insert_unique_jobs(jobs text)
returns table (job_id bigint, created boolean) language plpgsql as $$
begin
  return query
    with numbered as materialized (
      select nextval('${schema}.jobs_id_seq') as id, * from ${newJobs(EACH_LINE)}
    ),
    sorted as materialized (select * from numbered order by task, unique_key, id)
    select put.job_id, put.created from sorted cross join lateral ${schema}.place_job(
      id, task, payload, metadata, bytes, run_at, priority, max_attempts, group_key, unique_key,
      coalesce(while_active, false), replacing, trace, expires_at) put
    order by id;
end $$;
`;
