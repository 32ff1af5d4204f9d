SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

CREATE SCHEMA released_queue;

CREATE TYPE released_queue.job_state AS ENUM (
    'pending',
    'running',
    'completed',
    'failed',
    'cancelled'
);

CREATE FUNCTION released_queue.enqueue(task text, payload jsonb DEFAULT NULL::jsonb, delay interval DEFAULT NULL::interval, run_at timestamp with time zone DEFAULT NULL::timestamp with time zone, priority integer DEFAULT 0, max_attempts integer DEFAULT NULL::integer, metadata jsonb DEFAULT NULL::jsonb, group_key text DEFAULT NULL::text, unique_key text DEFAULT NULL::text, unique_on_conflict text DEFAULT 'keep'::text, unique_while text DEFAULT 'pending'::text, notify boolean DEFAULT true, max_payload_bytes integer DEFAULT 1048576) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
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
  select job_id into id from "released_queue".put_job(
    nextval('"released_queue".jobs_id_seq'), task, coalesce(payload, 'null'), metadata,
    payload_bytes + metadata_bytes, starts_at, coalesce(priority, 0), max_attempts, group_key,
    unique_key, coalesce(unique_while = 'active', false), unique_on_conflict = 'replace', null);
  if notify then
    perform pg_notify('released_queue.wake', task);
  end if;
  return id;
end $$;

CREATE FUNCTION released_queue.fold_tallies() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
begin
  if current_setting('transaction_isolation') <> 'read committed'
    or current_setting('nest_pg_queue.folded', true) = 'released_queue'
    or not pg_try_advisory_xact_lock(hashtextextended('nest-pg-queue totals released_queue', 0))
  then
    return null;
  end if;
  perform set_config('nest_pg_queue.folded', 'released_queue', true);
  with folded as (delete from "released_queue".tallies returning *),
  summed as (
    select task, outcome, date_bin('5 seconds', at, 'epoch') as at, sum(jobs) as jobs from folded group by 1, 2, 3
  )
  insert into "released_queue".totals as total (seconds, since, task, outcome, jobs)
  select seconds, case when seconds = 0 then 'epoch' else date_bin(seconds * interval '1 second', at, 'epoch') end,
    task, outcome, sum(jobs)
  from summed, unnest(array[0, 5, 60, 1800]) seconds
  where case when seconds = 0 then outcome <> 'retried' else at > now() - seconds * interval '61 seconds' end
  group by 1, 2, 3, 4
  on conflict (seconds, since, task, outcome) do update set jobs = total.jobs + excluded.jobs;
  delete from "released_queue".totals where seconds = 0 and jobs = 0
    or seconds = 5 and since < now() - interval '6 minutes'
    or seconds = 60 and since < now() - interval '62 minutes'
    or seconds = 1800 and since < now() - interval '31 hours';
  return null;
end $$;

CREATE FUNCTION released_queue.insert_jobs(jobs text, OUT ids text) RETURNS text
    LANGUAGE plpgsql
    AS $$
declare
  only_job constant jsonb := case when strpos(jobs, chr(10)) = 0 then jobs::jsonb end;
begin
  -- For one job, starting a scan and an aggregate would cost a third as much as the insert.
  if only_job is not null then
    insert into "released_queue".jobs
      (task, payload, metadata, bytes, run_at, due, expires_at, priority, max_attempts, group_key, trace)
    select task, payload, metadata, bytes, run_at, run_at <= statement_timestamp(), expires_at,
      priority, max_attempts, group_key, trace
    from (
      select job ->> 'task' as task, job -> 'payload' as payload, job -> 'metadata' as metadata,
        (job -> 'bytes')::integer as bytes,
        coalesce((job ->> 'runAt')::timestamptz, statement_timestamp() + (job -> 'delay')::float8 * interval '1 millisecond', statement_timestamp()) as run_at,
        statement_timestamp() + (job -> 'expireIn')::float8 * interval '1 millisecond' as expires_at,
        coalesce((job -> 'priority')::integer, 0) as priority,
        (job -> 'maxAttempts')::integer as max_attempts, job ->> 'group' as group_key,
        job ->> 'uniqueKey' as unique_key, (job -> 'whileActive')::boolean as while_active,
        (job -> 'replace')::boolean as replacing, (job -> 'trace')::json as trace
      from (select only_job as job) parsed
    ) as new
    returning id into ids;
    return;
  end if;

  with inserted as (
    insert into "released_queue".jobs
      (task, payload, metadata, bytes, run_at, due, expires_at, priority, max_attempts, group_key, trace)
    select task, payload, metadata, bytes, run_at, run_at <= statement_timestamp(), expires_at,
      priority, max_attempts, group_key, trace
    from (
      select job ->> 'task' as task, job -> 'payload' as payload, job -> 'metadata' as metadata,
        (job -> 'bytes')::integer as bytes,
        coalesce((job ->> 'runAt')::timestamptz, statement_timestamp() + (job -> 'delay')::float8 * interval '1 millisecond', statement_timestamp()) as run_at,
        statement_timestamp() + (job -> 'expireIn')::float8 * interval '1 millisecond' as expires_at,
        coalesce((job -> 'priority')::integer, 0) as priority,
        (job -> 'maxAttempts')::integer as max_attempts, job ->> 'group' as group_key,
        job ->> 'uniqueKey' as unique_key, (job -> 'whileActive')::boolean as while_active,
        (job -> 'replace')::boolean as replacing, (job -> 'trace')::json as trace
      from (select line::jsonb as job from string_to_table(jobs, chr(10)) line offset 0) parsed
    ) as new
    returning id
  )
  select string_agg(id::text, ',') into ids from inserted;
end $$;

CREATE FUNCTION released_queue.insert_unique_jobs(jobs text) RETURNS TABLE(job_id bigint, created boolean)
    LANGUAGE plpgsql
    AS $$
begin
  return query
    with numbered as materialized (
      select nextval('"released_queue".jobs_id_seq') as id, * from (
      select job ->> 'task' as task, job -> 'payload' as payload, job -> 'metadata' as metadata,
        (job -> 'bytes')::integer as bytes,
        coalesce((job ->> 'runAt')::timestamptz, statement_timestamp() + (job -> 'delay')::float8 * interval '1 millisecond', statement_timestamp()) as run_at,
        statement_timestamp() + (job -> 'expireIn')::float8 * interval '1 millisecond' as expires_at,
        coalesce((job -> 'priority')::integer, 0) as priority,
        (job -> 'maxAttempts')::integer as max_attempts, job ->> 'group' as group_key,
        job ->> 'uniqueKey' as unique_key, (job -> 'whileActive')::boolean as while_active,
        (job -> 'replace')::boolean as replacing, (job -> 'trace')::json as trace
      from (select line::jsonb as job from string_to_table(jobs, chr(10)) line offset 0) parsed
    ) as new
    ),
    sorted as materialized (select * from numbered order by task, unique_key, id)
    select put.job_id, put.created from sorted cross join lateral "released_queue".place_job(
      id, task, payload, metadata, bytes, run_at, priority, max_attempts, group_key, unique_key,
      coalesce(while_active, false), replacing, trace, expires_at) put
    order by id;
end $$;

CREATE FUNCTION released_queue.place_job(new_id bigint, new_task text, new_payload jsonb, new_metadata jsonb, new_bytes integer, new_run_at timestamp with time zone, new_priority integer, new_max_attempts integer, new_group text, new_key text, while_active boolean, replacing boolean, new_trace json, new_expires_at timestamp with time zone, OUT job_id bigint, OUT created boolean) RETURNS record
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    AS $$
declare
  is_due constant boolean := new_run_at <= clock_timestamp();
  has_expired boolean;
begin
  -- The holder of the key may start or finish between any two steps, which frees the key.
  loop
    insert into "released_queue".jobs (id, task, payload, metadata, bytes, run_at, due, expires_at, priority,
      max_attempts, group_key, unique_key, given_key, unique_while_active, trace)
    values (new_id, new_task, new_payload, new_metadata, new_bytes, new_run_at, is_due, new_expires_at,
      new_priority, new_max_attempts, new_group, new_key, new_key, while_active, new_trace)
    on conflict (task, unique_key) where unique_key is not null do nothing
    returning id into job_id;
    created := found;
    exit when found;

    if replacing then
      update "released_queue".jobs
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
    into job_id, has_expired from "released_queue".jobs
    where task = new_task and unique_key = new_key for key share;
    exit when found and has_expired is not true;

    -- It will never run, though no worker has cancelled it yet.
    if has_expired then
      update "released_queue".jobs set unique_key = null where id = job_id;
    end if;
  end loop;
end $$;

CREATE FUNCTION released_queue.put_job(new_id bigint, new_task text, new_payload jsonb, new_metadata jsonb, new_bytes integer, new_run_at timestamp with time zone, new_priority integer, new_max_attempts integer, new_group text, new_key text, while_active boolean, replacing boolean, new_trace json, OUT job_id bigint, OUT created boolean) RETURNS record
    LANGUAGE plpgsql
    AS $$
begin
  select * into job_id, created from "released_queue".place_job(new_id, new_task, new_payload, new_metadata, new_bytes,
    new_run_at, new_priority, new_max_attempts, new_group, new_key, while_active, replacing, new_trace, null);
end $$;

CREATE FUNCTION released_queue.send(job_id bigint, message text, data jsonb DEFAULT NULL::jsonb, key text DEFAULT NULL::text, notify boolean DEFAULT true, max_payload_bytes integer DEFAULT 1048576) RETURNS boolean
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    AS $$
declare
  problem constant text := case
    when coalesce(octet_length(message), 0) not between 1 and 255 then 'message must be 1 to 255 bytes long'
    when octet_length(data::text) > max_payload_bytes
      then format('data must be at most %s bytes (max_payload_bytes)', max_payload_bytes)
    when octet_length(key) not between 1 and 1024 then 'key must be 1 to 1024 bytes long'
  end;
begin
  if problem is not null then
    raise exception 'cannot send: %', problem using errcode = 'invalid_parameter_value';
  end if;
  if not exists (select from "released_queue".jobs where id = send.job_id and state in ('pending', 'running')) then
    return false;
  end if;
  insert into "released_queue".messages (job_id, name, key, data)
  values (send.job_id, message, send.key, coalesce(send.data, 'null')) on conflict do nothing;
  if found then
    insert into "released_queue".signals (job_id, kind) values (send.job_id, 'wake');
    if notify then
      perform pg_notify('released_queue.wake', 'signals written');
    end if;
  end if;
  return true;
end $$;

CREATE FUNCTION released_queue.tally_jobs() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
begin
  if tg_op = 'TRUNCATE' then
    delete from "released_queue".totals;
    delete from "released_queue".tallies;
    -- An older snapshot may have missed some, so then the next reader counts anew.
    insert into "released_queue".tallies (task, outcome, jobs)
    select '', 'counted', 1 where current_setting('transaction_isolation') = 'read committed';
  elsif tg_op = 'DELETE' then
    insert into "released_queue".tallies (task, outcome, jobs)
    select task, final_state, -count(*) from deleted where final_state is not null group by 1, 2;
  else
    if old.final_state is not null then
      insert into "released_queue".tallies (task, outcome, jobs) values (old.task, old.final_state, -1);
    end if;
    if new.final_state is not null or old.final_state is null then
      insert into "released_queue".tallies (task, outcome, jobs, at)
      values (new.task, coalesce(new.final_state::text, 'retried'), 1,
        case when old.final_state = new.final_state then null else coalesce(new.finished_at, now()) end);
    end if;
  end if;
  return null;
end $$;

CREATE FUNCTION released_queue.tell_relatives() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET enable_seqscan TO 'off'
    AS $$
declare
  ids bigint[];
begin
  if tg_op = 'TRUNCATE' then
    truncate "released_queue".steps, "released_queue".child_results, "released_queue".messages, "released_queue".signals;
  elsif tg_op = 'UPDATE' then
    if new.parent_id is not null then
      with recorded as (
      insert into "released_queue".child_results (job_id, step, index, child_id, state, result, error)
      select parent_id, parent_step, parent_index, id, final_state, result,
        case when final_state is distinct from 'completed' then errors -> -1 end
      from (select new.*) child where true and parent_step is not null
      on conflict do nothing returning job_id, step, state
    )
    insert into "released_queue".signals (job_id, kind, step, completed, failed)
    select job_id, 'ended', step, count(*) filter (where state = 'completed'),
      count(*) filter (where state is distinct from 'completed')
    from recorded group by job_id, step;
    end if;
    if new.final_state = 'cancelled' and exists (select from "released_queue".steps where job_id = new.id and task is not null) then
      insert into "released_queue".signals (job_id, kind) values (new.id, 'cancel');
    end if;
  else
    ids := array(select id from deleted order by id);
    if cardinality(ids) = 0 then
      return null;
    end if;
    with recorded as (
      insert into "released_queue".child_results (job_id, step, index, child_id, state, result, error)
      select parent_id, parent_step, parent_index, id, final_state, result,
        case when final_state is distinct from 'completed' then errors -> -1 end
      from deleted where final_state is null and parent_step is not null
      on conflict do nothing returning job_id, step, state
    )
    insert into "released_queue".signals (job_id, kind, step, completed, failed)
    select job_id, 'ended', step, count(*) filter (where state = 'completed'),
      count(*) filter (where state is distinct from 'completed')
    from recorded group by job_id, step;
    -- So that plain jobs pay for no lookups.
    if exists (select from "released_queue".messages where job_id between ids[1] and ids[cardinality(ids)]) then
      delete from "released_queue".messages where job_id = any (ids);
    end if;
    if exists (select from "released_queue".steps where job_id between ids[1] and ids[cardinality(ids)]) then
      delete from "released_queue".child_results where job_id = any (ids);
      with gone as (delete from "released_queue".steps where job_id = any (ids) returning *)
      insert into "released_queue".signals (job_id, kind)
      select distinct job_id, 'cancel' from gone
      -- A workflow may end without waiting for a child, which its retention must not then stop.
      where children > completed + failed and current_setting('nest_pg_queue.pruning', true) is distinct from 'on';
    end if;
  end if;
  return null;
end $$;

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE released_queue.child_results (
    job_id bigint NOT NULL,
    step integer NOT NULL,
    index integer NOT NULL,
    child_id bigint NOT NULL,
    ended_at timestamp with time zone DEFAULT now() NOT NULL,
    state text,
    result jsonb,
    error jsonb
);

CREATE TABLE released_queue.controls (
    task text NOT NULL COLLATE pg_catalog."C",
    group_key text NOT NULL COLLATE pg_catalog."C",
    paused boolean DEFAULT false NOT NULL,
    concurrency integer,
    global_concurrency integer,
    rate_limit integer,
    rate_window_ms double precision,
    pool text COLLATE pg_catalog."C",
    declared jsonb,
    policy jsonb,
    version bigint DEFAULT 0 NOT NULL
);

CREATE TABLE released_queue.jobs (
    id bigint NOT NULL,
    created_at timestamp with time zone DEFAULT statement_timestamp() NOT NULL,
    run_at timestamp with time zone NOT NULL,
    started_at timestamp with time zone,
    finished_at timestamp with time zone,
    state released_queue.job_state DEFAULT 'pending'::released_queue.job_state NOT NULL,
    final_state released_queue.job_state,
    priority integer DEFAULT 0 NOT NULL,
    attempt integer DEFAULT 0 NOT NULL,
    max_attempts integer,
    claim integer DEFAULT 0 NOT NULL,
    worker_id integer,
    bytes integer NOT NULL,
    crashes smallint DEFAULT 0 NOT NULL,
    due boolean NOT NULL,
    watched boolean DEFAULT false NOT NULL,
    unique_while_active boolean DEFAULT false NOT NULL,
    task text NOT NULL COLLATE pg_catalog."C",
    group_key text COLLATE pg_catalog."C",
    unique_key text COLLATE pg_catalog."C",
    payload jsonb NOT NULL,
    metadata jsonb,
    progress jsonb,
    result jsonb,
    errors jsonb,
    trace json,
    given_key text COLLATE pg_catalog."C",
    expires_at timestamp with time zone,
    ran_by text,
    parent_id bigint,
    parent_step integer,
    parent_index integer,
    phase text
)
WITH (fillfactor='46', autovacuum_vacuum_scale_factor='0.02', autovacuum_vacuum_threshold='20000', vacuum_index_cleanup='on', vacuum_truncate='false');

ALTER TABLE released_queue.jobs ALTER COLUMN id ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME released_queue.jobs_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE released_queue.messages (
    job_id bigint NOT NULL,
    id bigint NOT NULL,
    sent_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    step integer,
    name text NOT NULL COLLATE pg_catalog."C",
    key text COLLATE pg_catalog."C",
    data jsonb NOT NULL
);

ALTER TABLE released_queue.messages ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME released_queue.messages_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE released_queue.migrations (
    version integer NOT NULL,
    oldest_code integer NOT NULL,
    applied_at timestamp with time zone DEFAULT now() NOT NULL
);

CREATE TABLE released_queue.schedulers (
    id uuid NOT NULL,
    release text NOT NULL,
    released_at timestamp with time zone NOT NULL,
    tasks text[] NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE released_queue.schedules (
    name text NOT NULL COLLATE pg_catalog."C",
    source text NOT NULL,
    task text NOT NULL COLLATE pg_catalog."C",
    expression text NOT NULL,
    time_zone text NOT NULL,
    catch_up text NOT NULL,
    payload jsonb NOT NULL,
    next_run_at timestamp with time zone NOT NULL,
    last_run_at timestamp with time zone,
    version uuid DEFAULT gen_random_uuid() NOT NULL,
    retired boolean DEFAULT false NOT NULL,
    next_tick_at timestamp with time zone,
    last_job_id bigint,
    last_job_at timestamp with time zone,
    last_job_alone boolean DEFAULT false NOT NULL,
    CONSTRAINT schedules_catch_up_check CHECK ((catch_up = ANY (ARRAY['latest'::text, 'all'::text, 'none'::text]))),
    CONSTRAINT schedules_source_check CHECK ((source = ANY (ARRAY['code'::text, 'runtime'::text])))
);

CREATE TABLE released_queue.signals (
    id bigint NOT NULL,
    job_id bigint NOT NULL,
    kind text NOT NULL,
    step integer,
    completed integer,
    failed integer
)
WITH (autovacuum_vacuum_scale_factor='0', autovacuum_vacuum_threshold='1000', vacuum_truncate='false');

ALTER TABLE released_queue.signals ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME released_queue.signals_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE released_queue.slots (
    job_id bigint NOT NULL,
    claim integer NOT NULL,
    worker_id integer NOT NULL,
    task text NOT NULL COLLATE pg_catalog."C",
    group_key text NOT NULL COLLATE pg_catalog."C"
)
WITH (autovacuum_vacuum_scale_factor='0', autovacuum_vacuum_threshold='1000', vacuum_truncate='false');

CREATE TABLE released_queue.start_counts (
    task text NOT NULL COLLATE pg_catalog."C",
    group_key text NOT NULL COLLATE pg_catalog."C",
    job_id bigint NOT NULL,
    claim integer NOT NULL,
    jobs integer NOT NULL,
    started_at timestamp with time zone NOT NULL,
    expires_at timestamp with time zone NOT NULL
)
WITH (autovacuum_vacuum_scale_factor='0', autovacuum_vacuum_threshold='1000', vacuum_truncate='false');

CREATE TABLE released_queue.starts (
    job_id bigint NOT NULL,
    claim integer NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    task text NOT NULL COLLATE pg_catalog."C",
    group_key text NOT NULL COLLATE pg_catalog."C"
);

CREATE TABLE released_queue.steps (
    job_id bigint NOT NULL,
    started_at timestamp with time zone NOT NULL,
    finished_at timestamp with time zone,
    wake_at timestamp with time zone,
    number integer NOT NULL,
    occurrence integer NOT NULL,
    turn integer,
    attempt integer NOT NULL,
    children integer DEFAULT 0 NOT NULL,
    completed integer DEFAULT 0 NOT NULL,
    failed integer DEFAULT 0 NOT NULL,
    sealed boolean DEFAULT false NOT NULL,
    fails_fast boolean NOT NULL,
    redo boolean NOT NULL,
    name text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL,
    state text NOT NULL,
    task text COLLATE pg_catalog."C",
    result json,
    error json
);

CREATE TABLE released_queue.tallies (
    id bigint NOT NULL,
    jobs bigint NOT NULL,
    at timestamp with time zone,
    task text NOT NULL COLLATE pg_catalog."C",
    outcome text NOT NULL COLLATE pg_catalog."C"
)
WITH (autovacuum_vacuum_scale_factor='0', autovacuum_vacuum_threshold='1000');

ALTER TABLE released_queue.tallies ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME released_queue.tallies_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE released_queue.tasks (
    name text NOT NULL COLLATE pg_catalog."C",
    paused boolean DEFAULT false NOT NULL,
    version bigint DEFAULT 0 NOT NULL
);

CREATE TABLE released_queue.totals (
    seconds integer NOT NULL,
    since timestamp with time zone NOT NULL,
    task text NOT NULL COLLATE pg_catalog."C",
    outcome text NOT NULL COLLATE pg_catalog."C",
    jobs bigint NOT NULL
)
WITH (fillfactor='50');

CREATE TABLE released_queue.waiters (
    task text NOT NULL COLLATE pg_catalog."C",
    group_key text NOT NULL COLLATE pg_catalog."C",
    worker_id integer NOT NULL,
    slots integer NOT NULL,
    expires_at timestamp with time zone NOT NULL
)
WITH (fillfactor='20');

CREATE TABLE released_queue.workers (
    id integer NOT NULL,
    epoch integer DEFAULT 0 NOT NULL,
    host text NOT NULL,
    pid integer NOT NULL,
    tasks text[] DEFAULT '{}'::text[] NOT NULL,
    started_at timestamp with time zone DEFAULT now() NOT NULL,
    heartbeat_at timestamp with time zone DEFAULT now() NOT NULL,
    lease interval NOT NULL,
    lock_key bigint,
    dead boolean DEFAULT false NOT NULL,
    pools json
);

ALTER TABLE released_queue.workers ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME released_queue.workers_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
    CYCLE
);

INSERT INTO released_queue.child_results VALUES (25, 2, 0, 28, '2026-12-24 12:08:34.089927+00', 'completed', '2', NULL);
INSERT INTO released_queue.child_results VALUES (25, 2, 1, 29, '2026-12-24 12:08:34.089927+00', 'completed', '4', NULL);

INSERT INTO released_queue.controls VALUES ('backs-off', '', false, NULL, NULL, NULL, NULL, NULL, '{}', '{"maxAttempts": 20}', 0);
INSERT INTO released_queue.controls VALUES ('checkout', '', false, NULL, NULL, NULL, NULL, NULL, '{}', '{"maxAttempts": 20}', 0);
INSERT INTO released_queue.controls VALUES ('double', '', false, NULL, NULL, NULL, NULL, NULL, '{}', '{"retention": {"completed": "forever"}, "maxAttempts": 20}', 0);
INSERT INTO released_queue.controls VALUES ('exclusive', '', false, NULL, NULL, NULL, NULL, NULL, '{"globalConcurrency": 1}', '{"maxAttempts": 20}', 0);
INSERT INTO released_queue.controls VALUES ('fails', '', false, NULL, NULL, NULL, NULL, NULL, '{}', '{"maxAttempts": 1}', 0);
INSERT INTO released_queue.controls VALUES ('naps', '', false, NULL, NULL, NULL, NULL, NULL, '{}', '{"maxAttempts": 20}', 0);
INSERT INTO released_queue.controls VALUES ('one-per-group', '', false, NULL, NULL, NULL, NULL, NULL, '{"perGroup": {"ordered": false, "globalConcurrency": 1}}', '{"maxAttempts": 20}', 0);
INSERT INTO released_queue.controls VALUES ('ordered', '', false, NULL, NULL, NULL, NULL, NULL, '{"perGroup": {"ordered": true, "globalConcurrency": 1}}', '{"maxAttempts": 20}', 0);
INSERT INTO released_queue.controls VALUES ('pack', '', false, NULL, NULL, NULL, NULL, 'packing', '{}', '{"maxAttempts": 20}', 0);
INSERT INTO released_queue.controls VALUES ('paused', '', false, NULL, NULL, NULL, NULL, NULL, '{}', '{"maxAttempts": 20}', 0);
INSERT INTO released_queue.controls VALUES ('rated', '', false, NULL, NULL, NULL, NULL, NULL, '{"rateLimit": {"per": 3600000, "limit": 2}}', '{"maxAttempts": 20}', 0);
INSERT INTO released_queue.controls VALUES ('rated-per-group', '', false, NULL, NULL, NULL, NULL, NULL, '{"perGroup": {"ordered": false, "rateLimit": {"per": 3600000, "limit": 1}}}', '{"maxAttempts": 20}', 0);
INSERT INTO released_queue.controls VALUES ('running', '', false, NULL, NULL, NULL, NULL, NULL, '{}', '{"maxAttempts": 1}', 0);
INSERT INTO released_queue.controls VALUES ('succeeds', '', false, NULL, NULL, NULL, NULL, NULL, '{}', '{"maxAttempts": 20}', 0);
INSERT INTO released_queue.controls VALUES ('ticks', '', false, NULL, NULL, NULL, NULL, NULL, '{}', '{"maxAttempts": 20}', 0);
INSERT INTO released_queue.controls VALUES ('yearly', '', false, NULL, NULL, NULL, NULL, NULL, '{}', '{"maxAttempts": 20}', 0);
INSERT INTO released_queue.controls VALUES ('', 'packing', true, NULL, NULL, NULL, NULL, NULL, '{"concurrency": 10}', NULL, 0);
INSERT INTO released_queue.controls VALUES ('', '', false, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 2);
INSERT INTO released_queue.controls VALUES ('metered', '', false, NULL, NULL, 1, 3600000, NULL, '{}', '{"maxAttempts": 20}', 0);

INSERT INTO released_queue.jobs VALUES (1, '2026-12-24 12:08:33.470383+00', '2026-12-24 12:08:33.470383+00', '2026-12-24 12:08:33.484134+00', '2026-12-24 12:08:33.511014+00', 'completed', 'completed', 0, 1, NULL, 1, NULL, 1866, 0, true, false, false, 'succeeds', NULL, NULL, '{"big": {"$pgq": "BigInt", "value": "1180591620717411303424"}, "map": {"$pgq": "Map", "value": [[{"$pgq": "BigInt", "value": "1"}, {"$pgq": "Set", "value": ["a"]}]]}, "url": {"$pgq": "URL", "value": "https://example.com/a?b=c"}, "date": {"$pgq": "Date", "value": "2001-02-03T04:05:06.007Z"}, "bytes": {"$pgq": "Uint8Array", "value": "AQI="}, "money": {"$pgq": "codec:money", "value": {"$pgq": "BigInt", "value": "1999"}}, "plain": {"list": [1, 2.5, null, true], "text": "\"it''s\" \\ 5 € 🙂"}, "buffer": {"$pgq": "Buffer", "value": "AP8="}, "missing": {"$pgq": "undefined"}, "numbers": [{"$pgq": "number", "value": "NaN"}, {"$pgq": "number", "value": "Infinity"}, {"$pgq": "number", "value": "-Infinity"}, {"$pgq": "number", "value": "-0"}, 9007199254740992, 9223372036854776000, 1000000000000000000000, 1000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000, 0.000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000005], "pattern": {"$pgq": "RegExp", "value": ["a.b", "giu"]}, "lookalike": {"$pgq": "object", "value": [["$pgq", "Date"], ["value", "not a date"]]}, "unstorableText": {"$pgq": "string", "value": "\"nul \\u0000, lone \\ud800\""}}', '{"big": {"$pgq": "BigInt", "value": "1180591620717411303424"}, "map": {"$pgq": "Map", "value": [[{"$pgq": "BigInt", "value": "1"}, {"$pgq": "Set", "value": ["a"]}]]}, "url": {"$pgq": "URL", "value": "https://example.com/a?b=c"}, "date": {"$pgq": "Date", "value": "2001-02-03T04:05:06.007Z"}, "bytes": {"$pgq": "Uint8Array", "value": "AQI="}, "money": {"$pgq": "codec:money", "value": {"$pgq": "BigInt", "value": "1999"}}, "plain": {"list": [1, 2.5, null, true], "text": "\"it''s\" \\ 5 € 🙂"}, "buffer": {"$pgq": "Buffer", "value": "AP8="}, "missing": {"$pgq": "undefined"}, "numbers": [{"$pgq": "number", "value": "NaN"}, {"$pgq": "number", "value": "Infinity"}, {"$pgq": "number", "value": "-Infinity"}, {"$pgq": "number", "value": "-0"}, 9007199254740992, 9223372036854776000, 1000000000000000000000, 1000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000, 0.000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000005], "pattern": {"$pgq": "RegExp", "value": ["a.b", "giu"]}, "lookalike": {"$pgq": "object", "value": [["$pgq", "Date"], ["value", "not a date"]]}, "unstorableText": {"$pgq": "string", "value": "\"nul \\u0000, lone \\ud800\""}}', '{"big": {"$pgq": "BigInt", "value": "1180591620717411303424"}, "map": {"$pgq": "Map", "value": [[{"$pgq": "BigInt", "value": "1"}, {"$pgq": "Set", "value": ["a"]}]]}, "url": {"$pgq": "URL", "value": "https://example.com/a?b=c"}, "date": {"$pgq": "Date", "value": "2001-02-03T04:05:06.007Z"}, "bytes": {"$pgq": "Uint8Array", "value": "AQI="}, "money": {"$pgq": "codec:money", "value": {"$pgq": "BigInt", "value": "1999"}}, "plain": {"list": [1, 2.5, null, true], "text": "\"it''s\" \\ 5 € 🙂"}, "buffer": {"$pgq": "Buffer", "value": "AP8="}, "missing": {"$pgq": "undefined"}, "numbers": [{"$pgq": "number", "value": "NaN"}, {"$pgq": "number", "value": "Infinity"}, {"$pgq": "number", "value": "-Infinity"}, {"$pgq": "number", "value": "-0"}, 9007199254740992, 9223372036854776000, 1000000000000000000000, 1000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000, 0.000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000005], "pattern": {"$pgq": "RegExp", "value": ["a.b", "giu"]}, "lookalike": {"$pgq": "object", "value": [["$pgq", "Date"], ["value", "not a date"]]}, "unstorableText": {"$pgq": "string", "value": "\"nul \\u0000, lone \\ud800\""}}', '{"big": {"$pgq": "BigInt", "value": "1180591620717411303424"}, "map": {"$pgq": "Map", "value": [[{"$pgq": "BigInt", "value": "1"}, {"$pgq": "Set", "value": ["a"]}]]}, "url": {"$pgq": "URL", "value": "https://example.com/a?b=c"}, "date": {"$pgq": "Date", "value": "2001-02-03T04:05:06.007Z"}, "bytes": {"$pgq": "Uint8Array", "value": "AQI="}, "money": {"$pgq": "codec:money", "value": {"$pgq": "BigInt", "value": "1999"}}, "plain": {"list": [1, 2.5, null, true], "text": "\"it''s\" \\ 5 € 🙂"}, "buffer": {"$pgq": "Buffer", "value": "AP8="}, "missing": {"$pgq": "undefined"}, "numbers": [{"$pgq": "number", "value": "NaN"}, {"$pgq": "number", "value": "Infinity"}, {"$pgq": "number", "value": "-Infinity"}, {"$pgq": "number", "value": "-0"}, 9007199254740992, 9223372036854776000, 1000000000000000000000, 1000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000, 0.000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000005], "pattern": {"$pgq": "RegExp", "value": ["a.b", "giu"]}, "lookalike": {"$pgq": "object", "value": [["$pgq", "Date"], ["value", "not a date"]]}, "unstorableText": {"$pgq": "string", "value": "\"nul \\u0000, lone \\ud800\""}}', NULL, NULL, NULL, NULL, 'old-host:12044', NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (2, '2026-12-24 12:08:33.517253+00', '2026-12-24 12:08:33.517253+00', '2026-12-24 12:08:33.518662+00', '2026-12-24 12:08:33.523646+00', 'failed', 'failed', 0, 1, NULL, 1, NULL, 8, 0, true, false, false, 'fails', NULL, NULL, '"failed"', NULL, NULL, NULL, '[{"at": "2026-12-24T12:08:33.523646+00:00", "name": "RangeError", "stack": "RangeError: Out of paper\n  at print", "attempt": 1, "message": "Out of paper"}]', NULL, NULL, NULL, 'old-host:12044', NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (3, '2026-12-24 12:08:33.540221+00', '2026-12-24 12:56:54.325728+00', '2026-12-24 12:08:33.543848+00', NULL, 'pending', NULL, 0, 1, NULL, 1, NULL, 10, 0, false, false, false, 'backs-off', NULL, NULL, '"retrying"', NULL, NULL, NULL, '[{"at": "2026-12-24T12:08:33.555728+00:00", "name": "RangeError", "stack": "RangeError: Out of paper\n  at print", "attempt": 1, "message": "Out of paper"}]', NULL, NULL, NULL, 'old-host:12044', NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (4, '2026-12-24 12:08:33.585225+00', '2026-12-24 12:08:33.585225+00', NULL, '2026-12-24 12:08:33.590078+00', 'cancelled', 'cancelled', 0, 0, NULL, 1, NULL, 11, 0, true, false, false, 'waits', NULL, NULL, '"cancelled"', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (9, '2026-12-24 12:08:33.643493+00', '2026-12-25 12:08:33.643493+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 6, 0, false, false, false, 'keyed', NULL, 'keep', '"kept"', NULL, NULL, NULL, NULL, NULL, 'keep', NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (10, '2026-12-24 12:08:33.651216+00', '2026-12-25 12:08:33.651216+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 10, 0, false, false, false, 'keyed', NULL, 'replace', '"replaced"', NULL, NULL, NULL, NULL, NULL, 'replace', NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (11, '2026-12-24 12:08:33.658916+00', '2026-12-24 12:08:33.658916+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 8, 0, true, false, false, 'paused', NULL, NULL, '"paused"', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (12, '2026-12-24 12:08:33.663957+00', '2026-12-24 12:08:33.663957+00', '2026-12-24 12:08:33.671684+00', NULL, 'running', NULL, 0, 1, NULL, 1, 1, 15, 0, true, false, true, 'running', NULL, 'held', '"holds its key"', NULL, NULL, NULL, NULL, NULL, 'held', NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (5, '2026-12-24 12:08:33.599782+00', '2026-12-24 12:08:33.599782+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 933, 0, true, false, false, 'waits', NULL, NULL, '{"big": {"$pgq": "BigInt", "value": "1180591620717411303424"}, "map": {"$pgq": "Map", "value": [[{"$pgq": "BigInt", "value": "1"}, {"$pgq": "Set", "value": ["a"]}]]}, "url": {"$pgq": "URL", "value": "https://example.com/a?b=c"}, "date": {"$pgq": "Date", "value": "2001-02-03T04:05:06.007Z"}, "bytes": {"$pgq": "Uint8Array", "value": "AQI="}, "money": {"$pgq": "codec:money", "value": {"$pgq": "BigInt", "value": "1999"}}, "plain": {"list": [1, 2.5, null, true], "text": "\"it''s\" \\ 5 € 🙂"}, "buffer": {"$pgq": "Buffer", "value": "AP8="}, "missing": {"$pgq": "undefined"}, "numbers": [{"$pgq": "number", "value": "NaN"}, {"$pgq": "number", "value": "Infinity"}, {"$pgq": "number", "value": "-Infinity"}, {"$pgq": "number", "value": "-0"}, 9007199254740992, 9223372036854776000, 1000000000000000000000, 1000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000, 0.000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000005], "pattern": {"$pgq": "RegExp", "value": ["a.b", "giu"]}, "lookalike": {"$pgq": "object", "value": [["$pgq", "Date"], ["value", "not a date"]]}, "unstorableText": {"$pgq": "string", "value": "\"nul \\u0000, lone \\ud800\""}}', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (6, '2026-12-24 12:08:33.608044+00', '2026-12-24 12:08:33.608044+00', NULL, NULL, 'pending', NULL, 5, 0, 3, 0, NULL, 18, 0, true, false, false, 'waits', NULL, NULL, '"urgent"', '{"shop": 7}', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (7, '2026-12-24 12:08:33.618994+00', '2026-12-25 12:08:33.618994+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 9, 0, false, false, false, 'waits', NULL, NULL, '"delayed"', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (8, '2026-12-24 12:08:33.622331+00', '2026-12-24 12:08:33.62526+00', NULL, NULL, 'pending', NULL, -1, 0, NULL, 0, NULL, 10, 0, true, false, false, 'waits', NULL, NULL, '"from SQL"', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (24, '2026-12-24 12:08:33.942567+00', '2026-12-24 12:08:33.942567+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 16, 0, true, false, false, 'rated-per-group', 'acme', NULL, '"over the limit"', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (26, '2026-12-24 12:08:33.983213+00', '2027-01-23 12:08:34.019561+00', '2026-12-24 12:08:34.00708+00', NULL, 'pending', NULL, 0, 0, NULL, 1, NULL, 4, 0, false, false, false, 'naps', NULL, NULL, 'null', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'old-host:12044', NULL, NULL, NULL, 'waiting');
INSERT INTO released_queue.jobs VALUES (28, '2026-12-24 12:08:34.057163+00', '2026-12-24 12:08:34.054348+00', '2026-12-24 12:08:34.0755+00', '2026-12-24 12:08:34.089927+00', 'completed', 'completed', 0, 1, NULL, 1, NULL, 1, 0, true, false, false, 'double', NULL, NULL, '1', NULL, NULL, '2', NULL, NULL, NULL, NULL, 'old-host:12044', 25, 2, 0, NULL);
INSERT INTO released_queue.jobs VALUES (29, '2026-12-24 12:08:34.057163+00', '2026-12-24 12:08:34.054348+00', '2026-12-24 12:08:34.0755+00', '2026-12-24 12:08:34.089927+00', 'completed', 'completed', 0, 1, NULL, 1, NULL, 1, 0, true, false, false, 'double', NULL, NULL, '2', NULL, NULL, '4', NULL, NULL, NULL, NULL, 'old-host:12044', 25, 2, 1, NULL);
INSERT INTO released_queue.jobs VALUES (31, '2026-12-24 12:08:34.200331+00', '2026-12-24 12:08:34.200331+00', '2026-12-24 12:08:34.208783+00', '2026-12-24 12:08:34.222123+00', 'completed', 'completed', 0, 1, NULL, 1, NULL, 7, 0, true, false, false, 'metered', NULL, NULL, '"first"', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'old-host:12044', NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (13, '2026-12-24 12:08:33.680042+00', '2026-12-24 12:08:33.680042+00', '2026-12-24 12:08:33.684895+00', NULL, 'running', NULL, 0, 1, NULL, 1, 1, 15, 0, true, false, false, 'running', NULL, NULL, '"freed its key"', NULL, NULL, NULL, NULL, NULL, 'freed', NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (14, '2026-12-24 12:08:33.693313+00', '2026-12-24 12:08:33.693313+00', '2026-12-24 12:08:33.698767+00', NULL, 'running', NULL, 0, 1, NULL, 1, 1, 7, 0, true, false, false, 'exclusive', 'acme', NULL, '"first"', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (15, '2026-12-24 12:08:33.751109+00', '2026-12-24 12:08:33.751109+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 8, 0, true, false, false, 'exclusive', 'acme', NULL, '"second"', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (16, '2026-12-24 12:08:33.754031+00', '2026-12-24 12:08:33.754031+00', '2026-12-24 12:08:33.760875+00', NULL, 'running', NULL, 0, 1, NULL, 1, 1, 7, 0, true, false, false, 'ordered', 'acme', NULL, '"first"', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (17, '2026-12-24 12:08:33.775276+00', '2026-12-24 12:08:33.775276+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 8, 0, true, false, false, 'ordered', 'acme', NULL, '"second"', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (18, '2026-12-24 12:08:33.785807+00', '2026-12-24 12:08:33.785807+00', '2026-12-24 12:08:33.801133+00', NULL, 'running', NULL, 0, 1, NULL, 1, 1, 7, 0, true, false, false, 'one-per-group', 'acme', NULL, '"first"', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (19, '2026-12-24 12:08:33.818726+00', '2026-12-24 12:08:33.818726+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 8, 0, true, false, false, 'one-per-group', 'acme', NULL, '"second"', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (20, '2026-12-24 12:08:33.826367+00', '2026-12-24 12:08:33.826367+00', '2026-12-24 12:08:33.848213+00', '2026-12-24 12:08:33.856556+00', 'completed', 'completed', 0, 1, NULL, 1, NULL, 7, 0, true, false, false, 'rated', NULL, NULL, '"first"', NULL, NULL, '"done"', NULL, NULL, NULL, NULL, 'old-host:12044', NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (30, '2026-12-24 12:08:34.141351+00', '2026-12-24 12:08:34.137983+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 5, 0, true, false, false, 'pack', NULL, NULL, '"box"', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 25, 3, 0, NULL);
INSERT INTO released_queue.jobs VALUES (21, '2026-12-24 12:08:33.865755+00', '2026-12-24 12:08:33.865755+00', '2026-12-24 12:08:33.871191+00', '2026-12-24 12:08:33.882572+00', 'completed', 'completed', 0, 1, NULL, 1, NULL, 8, 0, true, false, false, 'rated', NULL, NULL, '"second"', NULL, NULL, '"done"', NULL, NULL, NULL, NULL, 'old-host:12044', NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (22, '2026-12-24 12:08:33.896544+00', '2026-12-24 12:08:33.896544+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 16, 0, true, false, false, 'rated', NULL, NULL, '"over the limit"', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (25, '2026-12-24 12:08:33.96309+00', '9999-12-31 00:00:00+00', '2026-12-24 12:08:34.110933+00', NULL, 'pending', NULL, 0, 0, NULL, 2, NULL, 4, 0, false, false, false, 'checkout', NULL, NULL, 'null', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'old-host:12044', NULL, NULL, NULL, 'waiting');
INSERT INTO released_queue.jobs VALUES (23, '2026-12-24 12:08:33.89923+00', '2026-12-24 12:08:33.89923+00', '2026-12-24 12:08:33.911344+00', '2026-12-24 12:08:33.922461+00', 'completed', 'completed', 0, 1, NULL, 1, NULL, 7, 0, true, false, false, 'rated-per-group', 'acme', NULL, '"first"', NULL, NULL, '"done"', NULL, NULL, NULL, NULL, 'old-host:12044', NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (32, '2026-12-24 12:08:34.242837+00', '2026-12-24 12:08:34.242837+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 16, 0, true, false, false, 'metered', NULL, NULL, '"over the limit"', NULL, NULL, NULL, NULL, NULL, NULL, '2026-12-24 14:08:34.242837+00', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (27, '2026-12-24 12:08:34.052883+00', '2026-12-24 12:08:34.049757+00', '2026-12-24 12:08:34.064477+00', '2026-12-24 12:08:34.07471+00', 'completed', 'completed', 0, 1, NULL, 1, NULL, 75, 0, true, false, false, 'ticks', NULL, NULL, '"from code"', '{"schedule": "ticks", "scheduledAt": "2026-12-24T12:08:34.000Z"}', NULL, '"done"', NULL, NULL, NULL, NULL, 'old-host:12044', NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (33, '2026-12-24 12:08:35.027405+00', '2026-12-24 12:08:35.025082+00', '2026-12-24 12:08:35.03173+00', '2026-12-24 12:08:35.041548+00', 'completed', 'completed', 0, 1, NULL, 1, NULL, 75, 0, true, false, false, 'ticks', NULL, NULL, '"from code"', '{"schedule": "ticks", "scheduledAt": "2026-12-24T12:08:35.000Z"}', NULL, '"done"', NULL, NULL, NULL, NULL, 'old-host:12044', NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (34, '2026-12-24 12:08:35.027405+00', '2026-12-24 12:08:35.025082+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 1725, 0, true, false, false, 'digest', NULL, NULL, '{"big": {"$pgq": "BigInt", "value": "1180591620717411303424"}, "map": {"$pgq": "Map", "value": [[{"$pgq": "BigInt", "value": "1"}, {"$pgq": "Set", "value": ["a"]}]]}, "url": {"$pgq": "URL", "value": "https://example.com/a?b=c"}, "date": {"$pgq": "Date", "value": "2001-02-03T04:05:06.007Z"}, "bytes": {"$pgq": "Uint8Array", "value": "AQI="}, "money": {"$pgq": "codec:money", "value": {"$pgq": "BigInt", "value": "1999"}}, "plain": {"list": [1, 2.5, null, true], "text": "\"it''s\" \\ 5 € 🙂"}, "buffer": {"$pgq": "Buffer", "value": "AP8="}, "missing": {"$pgq": "undefined"}, "numbers": [{"$pgq": "number", "value": "NaN"}, {"$pgq": "number", "value": "Infinity"}, {"$pgq": "number", "value": "-Infinity"}, {"$pgq": "number", "value": "-0"}, 9007199254740992, 9223372036854776000, 1000000000000000000000, 1000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000, 0.000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000005], "pattern": {"$pgq": "RegExp", "value": ["a.b", "giu"]}, "lookalike": {"$pgq": "object", "value": [["$pgq", "Date"], ["value", "not a date"]]}, "unstorableText": {"$pgq": "string", "value": "\"nul \\u0000, lone \\ud800\""}}', '{"schedule": "often", "scheduledAt": "2026-12-24T12:08:35.000Z"}', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);

INSERT INTO released_queue.messages OVERRIDING SYSTEM VALUE VALUES (25, 2, '2026-12-24 12:08:33.978346+00', NULL, 'note', 'once', '"unread"');
INSERT INTO released_queue.messages OVERRIDING SYSTEM VALUE VALUES (25, 1, '2026-12-24 12:08:33.969268+00', 1, 'approval', NULL, 'null');

INSERT INTO released_queue.migrations VALUES (1, 1, '2026-12-24 12:08:33.096332+00');
INSERT INTO released_queue.migrations VALUES (2, 1, '2026-12-24 12:08:33.096332+00');

INSERT INTO released_queue.schedulers VALUES ('5e682c5f-6406-4262-8eb8-0c1906bd5d8e', '28cbe83e4a3f5afbb214d03fd0a21f6ff57e54165e4cc48ee2916533bb84a1bc', '2026-12-24 12:08:33.31648+00', '{succeeds,fails,backs-off,paused,running,exclusive,ordered,one-per-group,rated,rated-per-group,ticks,yearly,checkout,naps,double,pack,metered}', '2026-12-24 12:09:34.301527+00');

INSERT INTO released_queue.schedules VALUES ('yearly', 'code', 'yearly', '30 2 1 7 *', 'Europe/Berlin', 'all', '{"$pgq": "undefined"}', '2027-07-01 00:30:00+00', NULL, '6a7d4713-e516-4297-8ac7-ed720009f6f4', false, '2027-07-01 00:30:00+00', NULL, NULL, false);
INSERT INTO released_queue.schedules VALUES ('monthly', 'runtime', 'monthly', '@every 30d (overlap: skip)', 'UTC', 'latest', '{"$pgq": "undefined"}', '9999-01-01 00:00:00+00', NULL, '54f6aa50-451f-408e-91d6-64a2c1047f5c', false, '2027-01-02 00:00:00+00', NULL, NULL, false);
INSERT INTO released_queue.schedules VALUES ('rare', 'runtime', 'digest', '0 9 1 7 *', 'Asia/Tokyo', 'none', '"rare"', '2027-07-01 00:00:00+00', NULL, 'a6b5e9a4-7719-4fea-9fc4-cccf295e5ebf', false, '2027-07-01 00:00:00+00', NULL, NULL, false);
INSERT INTO released_queue.schedules VALUES ('ticks', 'code', 'ticks', '* * * * * *', 'UTC', 'latest', '"from code"', '2026-12-24 12:08:36+00', '2026-12-24 12:08:35+00', 'f08689ae-22af-461d-bb74-124881524f37', false, '2026-12-24 12:08:36+00', 33, '2026-12-24 12:08:35.027405+00', false);
INSERT INTO released_queue.schedules VALUES ('often', 'runtime', 'digest', '* * * * * *', 'UTC', 'latest', '{"big": {"$pgq": "BigInt", "value": "1180591620717411303424"}, "map": {"$pgq": "Map", "value": [[{"$pgq": "BigInt", "value": "1"}, {"$pgq": "Set", "value": ["a"]}]]}, "url": {"$pgq": "URL", "value": "https://example.com/a?b=c"}, "date": {"$pgq": "Date", "value": "2001-02-03T04:05:06.007Z"}, "bytes": {"$pgq": "Uint8Array", "value": "AQI="}, "money": {"$pgq": "codec:money", "value": {"$pgq": "BigInt", "value": "1999"}}, "plain": {"list": [1, 2.5, null, true], "text": "\"it''s\" \\ 5 € 🙂"}, "buffer": {"$pgq": "Buffer", "value": "AP8="}, "missing": {"$pgq": "undefined"}, "numbers": [{"$pgq": "number", "value": "NaN"}, {"$pgq": "number", "value": "Infinity"}, {"$pgq": "number", "value": "-Infinity"}, {"$pgq": "number", "value": "-0"}, 9007199254740992, 9223372036854776000, 1000000000000000000000, 1000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000, 0.000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000005], "pattern": {"$pgq": "RegExp", "value": ["a.b", "giu"]}, "lookalike": {"$pgq": "object", "value": [["$pgq", "Date"], ["value", "not a date"]]}, "unstorableText": {"$pgq": "string", "value": "\"nul \\u0000, lone \\ud800\""}}', '2026-12-24 12:08:36+00', '2026-12-24 12:08:35+00', '4b80b7b0-2b76-48c8-b752-18bb7c8d2462', false, '2026-12-24 12:08:36+00', 34, '2026-12-24 12:08:35.027405+00', false);

INSERT INTO released_queue.slots VALUES (14, 1, 1, 'exclusive', '');
INSERT INTO released_queue.slots VALUES (16, 1, 1, 'ordered', 'acme');
INSERT INTO released_queue.slots VALUES (18, 1, 1, 'one-per-group', 'acme');

INSERT INTO released_queue.start_counts VALUES ('rated', '', 99895228, 0, 2, '2026-12-24 12:08:33.879779+00', '2026-12-24 13:08:33.879779+00');
INSERT INTO released_queue.start_counts VALUES ('rated-per-group', 'acme', 99895228, 0, 1, '2026-12-24 12:08:33.923155+00', '2026-12-24 13:08:33.923155+00');
INSERT INTO released_queue.start_counts VALUES ('metered', '', 99895228, 0, 1, '2026-12-24 12:08:34.221491+00', '2026-12-24 13:08:34.221491+00');

INSERT INTO released_queue.steps VALUES (25, '2026-12-24 12:08:34.001753+00', '2026-12-24 12:08:34.004213+00', NULL, 0, 0, 1, 1, 0, 0, 0, false, false, false, 'charge', 'step', 'completed', NULL, '{"plain":{"list":[1,2.5,null,true],"text":"\"it''s\" \\ 5 € 🙂"},"unstorableText":{"$pgq":"string","value":"\"nul \\u0000, lone \\ud800\""},"lookalike":{"$pgq":"object","value":[["$pgq","Date"],["value","not a date"]]},"numbers":[{"$pgq":"number","value":"NaN"},{"$pgq":"number","value":"Infinity"},{"$pgq":"number","value":"-Infinity"},{"$pgq":"number","value":"-0"},9007199254740992,9223372036854776000,1e+21,1e+300,5e-324],"big":{"$pgq":"BigInt","value":"1180591620717411303424"},"missing":{"$pgq":"undefined"},"date":{"$pgq":"Date","value":"2001-02-03T04:05:06.007Z"},"buffer":{"$pgq":"Buffer","value":"AP8="},"bytes":{"$pgq":"Uint8Array","value":"AQI="},"map":{"$pgq":"Map","value":[[{"$pgq":"BigInt","value":"1"},{"$pgq":"Set","value":["a"]}]]},"pattern":{"$pgq":"RegExp","value":["a.b","giu"]},"url":{"$pgq":"URL","value":"https://example.com/a?b=c"},"money":{"$pgq":"codec:money","value":{"$pgq":"BigInt","value":"1999"}}}', NULL);
INSERT INTO released_queue.steps VALUES (26, '2026-12-24 12:08:34.019561+00', NULL, '2027-01-23 12:08:34.019561+00', 0, 0, NULL, 0, 0, 0, 0, false, false, false, 'nap', 'sleep', 'open', NULL, NULL, NULL);
INSERT INTO released_queue.steps VALUES (25, '2026-12-24 12:08:34.019561+00', '2026-12-24 12:08:34.019561+00', NULL, 1, 0, 2, 0, 0, 0, 0, false, false, false, 'approval', 'receive', 'completed', NULL, '{"name" : "approval", "data" : {"big": {"$pgq": "BigInt", "value": "1180591620717411303424"}, "map": {"$pgq": "Map", "value": [[{"$pgq": "BigInt", "value": "1"}, {"$pgq": "Set", "value": ["a"]}]]}, "url": {"$pgq": "URL", "value": "https://example.com/a?b=c"}, "date": {"$pgq": "Date", "value": "2001-02-03T04:05:06.007Z"}, "bytes": {"$pgq": "Uint8Array", "value": "AQI="}, "money": {"$pgq": "codec:money", "value": {"$pgq": "BigInt", "value": "1999"}}, "plain": {"list": [1, 2.5, null, true], "text": "\"it''s\" \\ 5 € 🙂"}, "buffer": {"$pgq": "Buffer", "value": "AP8="}, "missing": {"$pgq": "undefined"}, "numbers": [{"$pgq": "number", "value": "NaN"}, {"$pgq": "number", "value": "Infinity"}, {"$pgq": "number", "value": "-Infinity"}, {"$pgq": "number", "value": "-0"}, 9007199254740992, 9223372036854776000, 1000000000000000000000, 1000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000, 0.000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000005], "pattern": {"$pgq": "RegExp", "value": ["a.b", "giu"]}, "lookalike": {"$pgq": "object", "value": [["$pgq", "Date"], ["value", "not a date"]]}, "unstorableText": {"$pgq": "string", "value": "\"nul \\u0000, lone \\ud800\""}}}', NULL);
INSERT INTO released_queue.steps VALUES (25, '2026-12-24 12:08:34.038931+00', '2026-12-24 12:08:34.130757+00', NULL, 2, 0, 3, 0, 2, 2, 0, true, true, false, 'doubles', 'map', 'completed', 'double', NULL, NULL);
INSERT INTO released_queue.steps VALUES (25, '2026-12-24 12:08:34.136086+00', NULL, NULL, 3, 0, NULL, 0, 1, 0, 0, true, true, false, 'pack', 'call', 'open', 'pack', NULL, NULL);

INSERT INTO released_queue.tallies OVERRIDING SYSTEM VALUE VALUES (2, 1, '2026-12-24 12:08:33.511014+00', 'succeeds', 'completed');
INSERT INTO released_queue.tallies OVERRIDING SYSTEM VALUE VALUES (3, 1, '2026-12-24 12:08:33.523646+00', 'fails', 'failed');
INSERT INTO released_queue.tallies OVERRIDING SYSTEM VALUE VALUES (4, 1, '2026-12-24 12:08:33.555728+00', 'backs-off', 'retried');
INSERT INTO released_queue.tallies OVERRIDING SYSTEM VALUE VALUES (5, 1, '2026-12-24 12:08:33.590078+00', 'waits', 'cancelled');
INSERT INTO released_queue.tallies OVERRIDING SYSTEM VALUE VALUES (6, 1, '2026-12-24 12:08:33.856556+00', 'rated', 'completed');
INSERT INTO released_queue.tallies OVERRIDING SYSTEM VALUE VALUES (7, 1, '2026-12-24 12:08:33.882572+00', 'rated', 'completed');
INSERT INTO released_queue.tallies OVERRIDING SYSTEM VALUE VALUES (8, 1, '2026-12-24 12:08:33.922461+00', 'rated-per-group', 'completed');
INSERT INTO released_queue.tallies OVERRIDING SYSTEM VALUE VALUES (9, 1, '2026-12-24 12:08:34.07471+00', 'ticks', 'completed');
INSERT INTO released_queue.tallies OVERRIDING SYSTEM VALUE VALUES (10, 2, '2026-12-24 12:08:34.089927+00', 'double', 'completed');
INSERT INTO released_queue.tallies OVERRIDING SYSTEM VALUE VALUES (11, 1, '2026-12-24 12:08:34.222123+00', 'metered', 'completed');
INSERT INTO released_queue.tallies OVERRIDING SYSTEM VALUE VALUES (12, 1, '2026-12-24 12:08:35.041548+00', 'ticks', 'completed');

INSERT INTO released_queue.tasks VALUES ('paused', true, 0);
INSERT INTO released_queue.tasks VALUES ('exclusive', false, 1);
INSERT INTO released_queue.tasks VALUES ('ordered', false, 1);
INSERT INTO released_queue.tasks VALUES ('one-per-group', false, 1);
INSERT INTO released_queue.tasks VALUES ('rated', false, 2);
INSERT INTO released_queue.tasks VALUES ('rated-per-group', false, 1);
INSERT INTO released_queue.tasks VALUES ('metered', false, 1);

INSERT INTO released_queue.totals VALUES (0, '1970-01-01 00:00:00+00', '', 'counted', 1);

INSERT INTO released_queue.workers OVERRIDING SYSTEM VALUE VALUES (1, 0, 'old-host', 12044, '{succeeds,fails,backs-off,paused,running,exclusive,ordered,one-per-group,rated,rated-per-group,ticks,yearly,checkout,naps,double,pack,metered}', '2026-12-24 12:08:33.386453+00', '2026-12-24 12:08:34.382165+00', '00:01:00', 7548840264893844930, false, '[{"name":null,"slots":10,"busy":5,"runs":[{"task":"running","id":"12","jobs":1,"forMs":707},{"task":"running","id":"13","jobs":1,"forMs":691},{"task":"exclusive","id":"14","jobs":1,"forMs":651},{"task":"ordered","id":"16","jobs":1,"forMs":616},{"task":"one-per-group","id":"18","jobs":1,"forMs":575}]},{"name":"packing","slots":10,"busy":0,"runs":[]}]');

SELECT pg_catalog.setval('released_queue.jobs_id_seq', 34, true);

SELECT pg_catalog.setval('released_queue.messages_id_seq', 2, true);

SELECT pg_catalog.setval('released_queue.signals_id_seq', 4, true);

SELECT pg_catalog.setval('released_queue.tallies_id_seq', 12, true);

SELECT pg_catalog.setval('released_queue.workers_id_seq', 1, true);

ALTER TABLE ONLY released_queue.child_results
    ADD CONSTRAINT child_results_pkey PRIMARY KEY (job_id, step, index);

ALTER TABLE ONLY released_queue.controls
    ADD CONSTRAINT controls_pkey PRIMARY KEY (task, group_key);

ALTER TABLE ONLY released_queue.jobs
    ADD CONSTRAINT jobs_pkey PRIMARY KEY (id) WITH (fillfactor='48');

ALTER TABLE ONLY released_queue.messages
    ADD CONSTRAINT messages_pkey PRIMARY KEY (job_id, id);

ALTER TABLE ONLY released_queue.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);

ALTER TABLE ONLY released_queue.schedulers
    ADD CONSTRAINT schedulers_pkey PRIMARY KEY (id);

ALTER TABLE ONLY released_queue.schedules
    ADD CONSTRAINT schedules_pkey PRIMARY KEY (name, source);

ALTER TABLE ONLY released_queue.signals
    ADD CONSTRAINT signals_pkey PRIMARY KEY (id);

ALTER TABLE ONLY released_queue.slots
    ADD CONSTRAINT slots_pkey PRIMARY KEY (job_id, claim);

ALTER TABLE ONLY released_queue.start_counts
    ADD CONSTRAINT start_counts_pkey PRIMARY KEY (task, group_key, job_id, claim);

ALTER TABLE ONLY released_queue.starts
    ADD CONSTRAINT starts_pkey PRIMARY KEY (job_id, claim, group_key);

ALTER TABLE ONLY released_queue.steps
    ADD CONSTRAINT steps_pkey PRIMARY KEY (job_id, number);

ALTER TABLE ONLY released_queue.tallies
    ADD CONSTRAINT tallies_pkey PRIMARY KEY (id);

ALTER TABLE ONLY released_queue.tasks
    ADD CONSTRAINT tasks_pkey PRIMARY KEY (name);

ALTER TABLE ONLY released_queue.totals
    ADD CONSTRAINT totals_pkey PRIMARY KEY (seconds, since, task, outcome);

ALTER TABLE ONLY released_queue.waiters
    ADD CONSTRAINT waiters_pkey PRIMARY KEY (task, group_key, worker_id);

ALTER TABLE ONLY released_queue.workers
    ADD CONSTRAINT workers_id_epoch_key UNIQUE (id, epoch);

ALTER TABLE ONLY released_queue.workers
    ADD CONSTRAINT workers_pkey PRIMARY KEY (id);

CREATE INDEX jobs_by_group ON released_queue.jobs USING btree (((group_key || ''::text)), id) WHERE ((group_key || ''::text) IS NOT NULL);

CREATE INDEX jobs_by_key ON released_queue.jobs USING btree (COALESCE(given_key, unique_key), id) WHERE (COALESCE(given_key, unique_key) IS NOT NULL);

CREATE INDEX jobs_by_metadata ON released_queue.jobs USING gin (metadata jsonb_path_ops) WITH (gin_pending_list_limit='256') WHERE (metadata IS NOT NULL);

CREATE INDEX jobs_by_parent ON released_queue.jobs USING btree (parent_id, id) WHERE (parent_id IS NOT NULL);

CREATE INDEX jobs_by_task ON released_queue.jobs USING btree (task, final_state, id) WHERE (final_state IS NOT NULL);

CREATE INDEX jobs_due ON released_queue.jobs USING btree (task, ((- priority)), run_at, id) WHERE (due AND (finished_at IS NULL));

CREATE INDEX jobs_expiring ON released_queue.jobs USING btree (expires_at) WHERE ((expires_at IS NOT NULL) AND (finished_at IS NULL));

CREATE INDEX jobs_finished ON released_queue.jobs USING btree (final_state, finished_at) WHERE (final_state IS NOT NULL);

CREATE INDEX jobs_group_due ON released_queue.jobs USING btree (task, group_key, ((- priority)), run_at, id) WHERE ((group_key IS NOT NULL) AND due AND (final_state IS NULL));

CREATE INDEX jobs_group_order ON released_queue.jobs USING btree (task, group_key, id) WHERE ((group_key IS NOT NULL) AND (finished_at IS NULL));

CREATE INDEX jobs_scheduled ON released_queue.jobs USING btree (task, run_at) WHERE ((NOT due) AND (finished_at IS NULL));

CREATE UNIQUE INDEX jobs_unique ON released_queue.jobs USING btree (task, unique_key) WHERE (unique_key IS NOT NULL);

CREATE UNIQUE INDEX messages_by_key ON released_queue.messages USING btree (job_id, key) WHERE (key IS NOT NULL);

CREATE INDEX messages_unread ON released_queue.messages USING btree (job_id, id) WHERE (step IS NULL);

CREATE INDEX schedules_due ON released_queue.schedules USING btree (next_run_at);

CREATE INDEX schedules_from_code ON released_queue.schedules USING btree (name) WHERE (source = 'code'::text);

CREATE INDEX schedules_next ON released_queue.schedules USING btree ((
CASE
    WHEN (next_run_at < '9000-01-01 00:00:00+00'::timestamp with time zone) THEN next_run_at
    ELSE next_tick_at
END));

CREATE INDEX slots_by_group ON released_queue.slots USING btree (task, group_key);

CREATE INDEX start_counts_by_expiry ON released_queue.start_counts USING btree (expires_at);

CREATE INDEX starts_by_expiry ON released_queue.starts USING btree (task, expires_at);

CREATE INDEX starts_by_group ON released_queue.starts USING btree (task, group_key, expires_at);

CREATE CONSTRAINT TRIGGER fold_at_commit AFTER INSERT ON released_queue.tallies DEFERRABLE INITIALLY DEFERRED FOR EACH ROW WHEN (((new.id % (1000)::bigint) = 0)) EXECUTE FUNCTION released_queue.fold_tallies();

CREATE TRIGGER fold_when_pruning AFTER DELETE ON released_queue.jobs FOR EACH STATEMENT EXECUTE FUNCTION released_queue.fold_tallies();

CREATE TRIGGER relatives_delete AFTER DELETE ON released_queue.jobs REFERENCING OLD TABLE AS deleted FOR EACH STATEMENT EXECUTE FUNCTION released_queue.tell_relatives();

CREATE TRIGGER relatives_truncate AFTER TRUNCATE ON released_queue.jobs FOR EACH STATEMENT EXECUTE FUNCTION released_queue.tell_relatives();

CREATE TRIGGER relatives_update AFTER UPDATE OF final_state ON released_queue.jobs FOR EACH ROW WHEN ((((new.parent_id IS NOT NULL) OR (new.final_state = 'cancelled'::released_queue.job_state)) AND (old.final_state IS NULL) AND (new.final_state IS NOT NULL) AND (current_setting('nest_pg_queue.tallied'::text, true) IS DISTINCT FROM 'on'::text))) EXECUTE FUNCTION released_queue.tell_relatives();

CREATE TRIGGER tally_delete AFTER DELETE ON released_queue.jobs REFERENCING OLD TABLE AS deleted FOR EACH STATEMENT EXECUTE FUNCTION released_queue.tally_jobs();

CREATE TRIGGER tally_insert AFTER INSERT ON released_queue.jobs FOR EACH ROW WHEN ((new.final_state IS NOT NULL)) EXECUTE FUNCTION released_queue.tally_jobs();

CREATE TRIGGER tally_truncate AFTER TRUNCATE ON released_queue.jobs FOR EACH STATEMENT EXECUTE FUNCTION released_queue.tally_jobs();

CREATE TRIGGER tally_update AFTER UPDATE OF final_state, task ON released_queue.jobs FOR EACH ROW WHEN (((current_setting('nest_pg_queue.tallied'::text, true) IS DISTINCT FROM 'on'::text) AND ((old.final_state IS DISTINCT FROM new.final_state) OR (old.errors IS DISTINCT FROM new.errors) OR ((old.task <> new.task) AND (old.final_state IS NOT NULL))))) EXECUTE FUNCTION released_queue.tally_jobs();
