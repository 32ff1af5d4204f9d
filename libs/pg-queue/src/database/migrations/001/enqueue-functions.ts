import type { SchemaNames } from '../../schema-names.js';

/** `enqueue`, for SQL, triggers and other languages, and the function behind it and unique jobs. */
export const enqueueFunctions = ({ schema, wakeChannel }: SchemaNames): string => `
-- Internal. Inserts a job, unless one holds its unique key.
create function ${schema}.put_job(
  new_id bigint, new_task text, new_payload jsonb, new_metadata jsonb, new_bytes integer,
  new_run_at timestamptz, new_priority integer, new_max_attempts integer, new_group text,
  new_key text, while_active boolean, replacing boolean, new_trace json,
  out job_id bigint, out created boolean
) language plpgsql set enable_seqscan = off as $$
declare
  is_due constant boolean := new_run_at <= clock_timestamp();
begin
  -- The holder of the key may start or finish between any two steps, which frees the key.
  loop
    insert into ${schema}.jobs (id, task, payload, metadata, bytes, run_at, due, priority,
      max_attempts, group_key, unique_key, unique_while_active, trace)
    values (new_id, new_task, new_payload, new_metadata, new_bytes, new_run_at, is_due, new_priority,
      new_max_attempts, new_group, new_key, while_active, new_trace)
    on conflict (task, unique_key) where unique_key is not null do nothing
    returning id into job_id;
    created := found;
    exit when found;

    if replacing then
      update ${schema}.jobs
      set payload = new_payload, metadata = new_metadata, bytes = new_bytes, run_at = new_run_at,
        due = is_due, priority = new_priority, max_attempts = new_max_attempts, group_key = new_group,
        unique_while_active = while_active, trace = new_trace
      where task = new_task and unique_key = new_key and state = 'pending'
      returning id into job_id;
      exit when found;
    end if;

    -- The lock keeps the holder from starting before the caller's own changes are committed.
    select id into job_id from ${schema}.jobs
    where task = new_task and unique_key = new_key for key share;
    exit when found;
  end loop;
end $$;

create function ${schema}.enqueue(
  task text,
  payload jsonb default null,
  delay interval default null,
  run_at timestamptz default null,
  priority integer default 0,
  max_attempts integer default null,
  metadata jsonb default null,
  group_key text default null,
  unique_key text default null,
  unique_on_conflict text default 'keep',
  unique_while text default 'pending',
  notify boolean default true,
  max_payload_bytes integer default 1048576
) returns bigint language plpgsql as $$
declare
  payload_bytes constant integer := coalesce(octet_length(payload::text), 0);
  metadata_bytes constant integer := coalesce(octet_length(metadata::text), 0);
  starts_at constant timestamptz := coalesce(run_at, clock_timestamp() + coalesce(delay, '0'));
  problem constant text := case
    when coalesce(octet_length(task), 0) not between 1 and 255 then 'task must be 1 to 255 bytes long'
    when greatest(payload_bytes, metadata_bytes) > max_payload_bytes
      then format('payload and metadata must each be at most %s bytes (max_payload_bytes)', max_payload_bytes)
    when jsonb_typeof(metadata) <> 'object' then 'metadata must be a JSON object'
    when delay is not null and run_at is not null then 'give delay or run_at, not both'
    when starts_at not between '0001-01-01Z' and '9999-12-31Z' then 'run_at must be in the years 1 to 9999'
    when priority not between -1000000000 and 1000000000 then 'priority must be from -1000000000 to 1000000000'
    when max_attempts < 1 then 'max_attempts must be at least 1'
    when octet_length(group_key) not between 1 and 255 then 'group_key must be 1 to 255 bytes long'
    when octet_length(unique_key) not between 1 and 1024 then 'unique_key must be 1 to 1024 bytes long'
    when unique_on_conflict not in ('keep', 'replace') then 'unique_on_conflict must be ''keep'' or ''replace'''
    when unique_while not in ('pending', 'active') then 'unique_while must be ''pending'' or ''active'''
  end;
  id bigint;
begin
  if problem is not null then
    raise exception 'cannot enqueue: %', problem using errcode = 'invalid_parameter_value';
  end if;
  select job_id into id from ${schema}.put_job(
    nextval('${schema}.jobs_id_seq'), task, coalesce(payload, 'null'), metadata,
    payload_bytes + metadata_bytes, starts_at, coalesce(priority, 0), max_attempts, group_key,
    unique_key, coalesce(unique_while = 'active', false), unique_on_conflict = 'replace', null);
  if notify then
    perform pg_notify('${wakeChannel}', task);
  end if;
  return id;
end $$;
`;
