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

CREATE FUNCTION released_queue.insert_jobs(jobs text, OUT ids text) RETURNS text
    LANGUAGE plpgsql
    AS $$
declare
  only_job constant jsonb := case when strpos(jobs, chr(10)) = 0 then jobs::jsonb end;
begin
  -- For one job, starting a scan and an aggregate would cost a third as much as the insert.
  if only_job is not null then
    insert into "released_queue".jobs
      (task, payload, metadata, bytes, run_at, due, priority, max_attempts, group_key, trace)
    select task, payload, metadata, bytes, run_at, run_at <= statement_timestamp(),
      priority, max_attempts, group_key, trace
    from (
      select job ->> 'task' as task, job -> 'payload' as payload, job -> 'metadata' as metadata,
        (job -> 'bytes')::integer as bytes,
        coalesce((job ->> 'runAt')::timestamptz,
          statement_timestamp() + (job -> 'delay')::float8 * interval '1 millisecond',
          statement_timestamp()) as run_at,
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
      (task, payload, metadata, bytes, run_at, due, priority, max_attempts, group_key, trace)
    select task, payload, metadata, bytes, run_at, run_at <= statement_timestamp(),
      priority, max_attempts, group_key, trace
    from (
      select job ->> 'task' as task, job -> 'payload' as payload, job -> 'metadata' as metadata,
        (job -> 'bytes')::integer as bytes,
        coalesce((job ->> 'runAt')::timestamptz,
          statement_timestamp() + (job -> 'delay')::float8 * interval '1 millisecond',
          statement_timestamp()) as run_at,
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
        coalesce((job ->> 'runAt')::timestamptz,
          statement_timestamp() + (job -> 'delay')::float8 * interval '1 millisecond',
          statement_timestamp()) as run_at,
        coalesce((job -> 'priority')::integer, 0) as priority,
        (job -> 'maxAttempts')::integer as max_attempts, job ->> 'group' as group_key,
        job ->> 'uniqueKey' as unique_key, (job -> 'whileActive')::boolean as while_active,
        (job -> 'replace')::boolean as replacing, (job -> 'trace')::json as trace
      from (select line::jsonb as job from string_to_table(jobs, chr(10)) line offset 0) parsed
    ) as new
    ),
    sorted as materialized (select * from numbered order by task, unique_key, id)
    select put.job_id, put.created from sorted cross join lateral "released_queue".put_job(
      id, task, payload, metadata, bytes, run_at, priority, max_attempts, group_key, unique_key,
      coalesce(while_active, false), replacing, trace) put
    order by id;
end $$;

CREATE FUNCTION released_queue.put_job(new_id bigint, new_task text, new_payload jsonb, new_metadata jsonb, new_bytes integer, new_run_at timestamp with time zone, new_priority integer, new_max_attempts integer, new_group text, new_key text, while_active boolean, replacing boolean, new_trace json, OUT job_id bigint, OUT created boolean) RETURNS record
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    AS $$
declare
  is_due constant boolean := new_run_at <= clock_timestamp();
begin
  -- The holder of the key may start or finish between any two steps, which frees the key.
  loop
    insert into "released_queue".jobs (id, task, payload, metadata, bytes, run_at, due, priority,
      max_attempts, group_key, unique_key, unique_while_active, trace)
    values (new_id, new_task, new_payload, new_metadata, new_bytes, new_run_at, is_due, new_priority,
      new_max_attempts, new_group, new_key, while_active, new_trace)
    on conflict (task, unique_key) where unique_key is not null do nothing
    returning id into job_id;
    created := found;
    exit when found;

    if replacing then
      update "released_queue".jobs
      set payload = new_payload, metadata = new_metadata, bytes = new_bytes, run_at = new_run_at,
        due = is_due, priority = new_priority, max_attempts = new_max_attempts, group_key = new_group,
        unique_while_active = while_active, trace = new_trace
      where task = new_task and unique_key = new_key and state = 'pending'
      returning id into job_id;
      exit when found;
    end if;

    -- The lock keeps the holder from starting before the caller's own changes are committed.
    select id into job_id from "released_queue".jobs
    where task = new_task and unique_key = new_key for key share;
    exit when found;
  end loop;
end $$;

SET default_tablespace = '';

SET default_table_access_method = heap;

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
    trace json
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
    CONSTRAINT schedules_catch_up_check CHECK ((catch_up = ANY (ARRAY['latest'::text, 'all'::text, 'none'::text]))),
    CONSTRAINT schedules_source_check CHECK ((source = ANY (ARRAY['code'::text, 'runtime'::text])))
);

CREATE TABLE released_queue.slots (
    job_id bigint NOT NULL,
    claim integer NOT NULL,
    worker_id integer NOT NULL,
    task text NOT NULL COLLATE pg_catalog."C",
    group_key text NOT NULL COLLATE pg_catalog."C"
)
WITH (autovacuum_vacuum_scale_factor='0', autovacuum_vacuum_threshold='1000', vacuum_truncate='false');

CREATE TABLE released_queue.starts (
    job_id bigint NOT NULL,
    claim integer NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    task text NOT NULL COLLATE pg_catalog."C",
    group_key text NOT NULL COLLATE pg_catalog."C"
);

CREATE TABLE released_queue.tasks (
    name text NOT NULL COLLATE pg_catalog."C",
    paused boolean DEFAULT false NOT NULL,
    version bigint DEFAULT 0 NOT NULL
);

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
    dead boolean DEFAULT false NOT NULL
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

INSERT INTO released_queue.jobs VALUES (1, '2026-12-23 05:32:12.37801+00', '2026-12-23 05:32:12.37801+00', '2026-12-23 05:32:12.395038+00', '2026-12-23 05:32:12.563414+00', 'completed', 'completed', 0, 1, NULL, 1, NULL, 1866, 0, true, false, false, 'succeeds', NULL, NULL, '{"big": {"$pgq": "BigInt", "value": "1180591620717411303424"}, "map": {"$pgq": "Map", "value": [[{"$pgq": "BigInt", "value": "1"}, {"$pgq": "Set", "value": ["a"]}]]}, "url": {"$pgq": "URL", "value": "https://example.com/a?b=c"}, "date": {"$pgq": "Date", "value": "2001-02-03T04:05:06.007Z"}, "bytes": {"$pgq": "Uint8Array", "value": "AQI="}, "money": {"$pgq": "codec:money", "value": {"$pgq": "BigInt", "value": "1999"}}, "plain": {"list": [1, 2.5, null, true], "text": "\"it''s\" \\ 5 € 🙂"}, "buffer": {"$pgq": "Buffer", "value": "AP8="}, "missing": {"$pgq": "undefined"}, "numbers": [{"$pgq": "number", "value": "NaN"}, {"$pgq": "number", "value": "Infinity"}, {"$pgq": "number", "value": "-Infinity"}, {"$pgq": "number", "value": "-0"}, 9007199254740992, 9223372036854776000, 1000000000000000000000, 1000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000, 0.000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000005], "pattern": {"$pgq": "RegExp", "value": ["a.b", "giu"]}, "lookalike": {"$pgq": "object", "value": [["$pgq", "Date"], ["value", "not a date"]]}, "unstorableText": {"$pgq": "string", "value": "\"nul \\u0000, lone \\ud800\""}}', '{"big": {"$pgq": "BigInt", "value": "1180591620717411303424"}, "map": {"$pgq": "Map", "value": [[{"$pgq": "BigInt", "value": "1"}, {"$pgq": "Set", "value": ["a"]}]]}, "url": {"$pgq": "URL", "value": "https://example.com/a?b=c"}, "date": {"$pgq": "Date", "value": "2001-02-03T04:05:06.007Z"}, "bytes": {"$pgq": "Uint8Array", "value": "AQI="}, "money": {"$pgq": "codec:money", "value": {"$pgq": "BigInt", "value": "1999"}}, "plain": {"list": [1, 2.5, null, true], "text": "\"it''s\" \\ 5 € 🙂"}, "buffer": {"$pgq": "Buffer", "value": "AP8="}, "missing": {"$pgq": "undefined"}, "numbers": [{"$pgq": "number", "value": "NaN"}, {"$pgq": "number", "value": "Infinity"}, {"$pgq": "number", "value": "-Infinity"}, {"$pgq": "number", "value": "-0"}, 9007199254740992, 9223372036854776000, 1000000000000000000000, 1000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000, 0.000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000005], "pattern": {"$pgq": "RegExp", "value": ["a.b", "giu"]}, "lookalike": {"$pgq": "object", "value": [["$pgq", "Date"], ["value", "not a date"]]}, "unstorableText": {"$pgq": "string", "value": "\"nul \\u0000, lone \\ud800\""}}', '{"big": {"$pgq": "BigInt", "value": "1180591620717411303424"}, "map": {"$pgq": "Map", "value": [[{"$pgq": "BigInt", "value": "1"}, {"$pgq": "Set", "value": ["a"]}]]}, "url": {"$pgq": "URL", "value": "https://example.com/a?b=c"}, "date": {"$pgq": "Date", "value": "2001-02-03T04:05:06.007Z"}, "bytes": {"$pgq": "Uint8Array", "value": "AQI="}, "money": {"$pgq": "codec:money", "value": {"$pgq": "BigInt", "value": "1999"}}, "plain": {"list": [1, 2.5, null, true], "text": "\"it''s\" \\ 5 € 🙂"}, "buffer": {"$pgq": "Buffer", "value": "AP8="}, "missing": {"$pgq": "undefined"}, "numbers": [{"$pgq": "number", "value": "NaN"}, {"$pgq": "number", "value": "Infinity"}, {"$pgq": "number", "value": "-Infinity"}, {"$pgq": "number", "value": "-0"}, 9007199254740992, 9223372036854776000, 1000000000000000000000, 1000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000, 0.000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000005], "pattern": {"$pgq": "RegExp", "value": ["a.b", "giu"]}, "lookalike": {"$pgq": "object", "value": [["$pgq", "Date"], ["value", "not a date"]]}, "unstorableText": {"$pgq": "string", "value": "\"nul \\u0000, lone \\ud800\""}}', '{"big": {"$pgq": "BigInt", "value": "1180591620717411303424"}, "map": {"$pgq": "Map", "value": [[{"$pgq": "BigInt", "value": "1"}, {"$pgq": "Set", "value": ["a"]}]]}, "url": {"$pgq": "URL", "value": "https://example.com/a?b=c"}, "date": {"$pgq": "Date", "value": "2001-02-03T04:05:06.007Z"}, "bytes": {"$pgq": "Uint8Array", "value": "AQI="}, "money": {"$pgq": "codec:money", "value": {"$pgq": "BigInt", "value": "1999"}}, "plain": {"list": [1, 2.5, null, true], "text": "\"it''s\" \\ 5 € 🙂"}, "buffer": {"$pgq": "Buffer", "value": "AP8="}, "missing": {"$pgq": "undefined"}, "numbers": [{"$pgq": "number", "value": "NaN"}, {"$pgq": "number", "value": "Infinity"}, {"$pgq": "number", "value": "-Infinity"}, {"$pgq": "number", "value": "-0"}, 9007199254740992, 9223372036854776000, 1000000000000000000000, 1000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000, 0.000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000005], "pattern": {"$pgq": "RegExp", "value": ["a.b", "giu"]}, "lookalike": {"$pgq": "object", "value": [["$pgq", "Date"], ["value", "not a date"]]}, "unstorableText": {"$pgq": "string", "value": "\"nul \\u0000, lone \\ud800\""}}', NULL, NULL);
INSERT INTO released_queue.jobs VALUES (2, '2026-12-23 05:32:12.592088+00', '2026-12-23 05:32:12.592088+00', '2026-12-23 05:32:12.606475+00', '2026-12-23 05:32:12.659313+00', 'failed', 'failed', 0, 1, NULL, 1, NULL, 8, 0, true, false, false, 'fails', NULL, NULL, '"failed"', NULL, NULL, NULL, '[{"at": "2026-12-23T05:32:12.659313+00:00", "name": "RangeError", "stack": "RangeError: Out of paper\n  at print", "attempt": 1, "message": "Out of paper"}]', NULL);
INSERT INTO released_queue.jobs VALUES (3, '2026-12-23 05:32:12.682274+00', '2026-12-23 06:17:36.277814+00', '2026-12-23 05:32:12.691509+00', NULL, 'pending', NULL, 0, 1, NULL, 1, NULL, 10, 0, false, false, false, 'backs-off', NULL, NULL, '"retrying"', NULL, NULL, NULL, '[{"at": "2026-12-23T05:32:12.702814+00:00", "name": "RangeError", "stack": "RangeError: Out of paper\n  at print", "attempt": 1, "message": "Out of paper"}]', NULL);
INSERT INTO released_queue.jobs VALUES (4, '2026-12-23 05:32:12.737442+00', '2026-12-23 05:32:12.737442+00', NULL, '2026-12-23 05:32:12.739742+00', 'cancelled', 'cancelled', 0, 0, NULL, 1, NULL, 11, 0, true, false, false, 'waits', NULL, NULL, '"cancelled"', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (7, '2026-12-23 05:32:12.77239+00', '2026-12-24 05:32:12.77239+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 9, 0, false, false, false, 'waits', NULL, NULL, '"delayed"', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (9, '2026-12-23 05:32:12.796436+00', '2026-12-24 05:32:12.796436+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 6, 0, false, false, false, 'keyed', NULL, 'keep', '"kept"', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (10, '2026-12-23 05:32:12.823708+00', '2026-12-24 05:32:12.823708+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 10, 0, false, false, false, 'keyed', NULL, 'replace', '"replaced"', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (11, '2026-12-23 05:32:12.847143+00', '2026-12-23 05:32:12.847143+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 8, 0, true, false, false, 'paused', NULL, NULL, '"paused"', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (26, '2026-12-23 05:32:14.007156+00', '2026-12-23 05:32:14.006303+00', '2026-12-23 05:32:14.014723+00', '2026-12-23 05:32:14.036604+00', 'completed', 'completed', 0, 1, NULL, 1, NULL, 75, 0, true, false, false, 'ticks', NULL, NULL, '"from code"', '{"schedule": "ticks", "scheduledAt": "2026-12-23T05:32:14.000Z"}', NULL, '"done"', NULL, NULL);
INSERT INTO released_queue.jobs VALUES (5, '2026-12-23 05:32:12.752533+00', '2026-12-23 05:32:12.752533+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 933, 0, true, false, false, 'waits', NULL, NULL, '{"big": {"$pgq": "BigInt", "value": "1180591620717411303424"}, "map": {"$pgq": "Map", "value": [[{"$pgq": "BigInt", "value": "1"}, {"$pgq": "Set", "value": ["a"]}]]}, "url": {"$pgq": "URL", "value": "https://example.com/a?b=c"}, "date": {"$pgq": "Date", "value": "2001-02-03T04:05:06.007Z"}, "bytes": {"$pgq": "Uint8Array", "value": "AQI="}, "money": {"$pgq": "codec:money", "value": {"$pgq": "BigInt", "value": "1999"}}, "plain": {"list": [1, 2.5, null, true], "text": "\"it''s\" \\ 5 € 🙂"}, "buffer": {"$pgq": "Buffer", "value": "AP8="}, "missing": {"$pgq": "undefined"}, "numbers": [{"$pgq": "number", "value": "NaN"}, {"$pgq": "number", "value": "Infinity"}, {"$pgq": "number", "value": "-Infinity"}, {"$pgq": "number", "value": "-0"}, 9007199254740992, 9223372036854776000, 1000000000000000000000, 1000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000, 0.000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000005], "pattern": {"$pgq": "RegExp", "value": ["a.b", "giu"]}, "lookalike": {"$pgq": "object", "value": [["$pgq", "Date"], ["value", "not a date"]]}, "unstorableText": {"$pgq": "string", "value": "\"nul \\u0000, lone \\ud800\""}}', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (6, '2026-12-23 05:32:12.764079+00', '2026-12-23 05:32:12.764079+00', NULL, NULL, 'pending', NULL, 5, 0, 3, 0, NULL, 18, 0, true, false, false, 'waits', NULL, NULL, '"urgent"', '{"shop": 7}', NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (8, '2026-12-23 05:32:12.784704+00', '2026-12-23 05:32:12.789168+00', NULL, NULL, 'pending', NULL, -1, 0, NULL, 0, NULL, 10, 0, true, false, false, 'waits', NULL, NULL, '"from SQL"', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (12, '2026-12-23 05:32:12.893855+00', '2026-12-23 05:32:12.893855+00', '2026-12-23 05:32:12.905535+00', NULL, 'running', NULL, 0, 1, NULL, 1, 1, 15, 0, true, false, true, 'running', NULL, 'held', '"holds its key"', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (13, '2026-12-23 05:32:12.919079+00', '2026-12-23 05:32:12.919079+00', '2026-12-23 05:32:12.924324+00', NULL, 'running', NULL, 0, 1, NULL, 1, 1, 15, 0, true, false, false, 'running', NULL, NULL, '"freed its key"', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (14, '2026-12-23 05:32:12.9371+00', '2026-12-23 05:32:12.9371+00', '2026-12-23 05:32:12.940516+00', NULL, 'running', NULL, 0, 1, NULL, 1, 1, 7, 0, true, false, false, 'exclusive', 'acme', NULL, '"first"', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (15, '2026-12-23 05:32:12.970384+00', '2026-12-23 05:32:12.970384+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 8, 0, true, false, false, 'exclusive', 'acme', NULL, '"second"', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (16, '2026-12-23 05:32:12.986027+00', '2026-12-23 05:32:12.986027+00', '2026-12-23 05:32:12.990218+00', NULL, 'running', NULL, 0, 1, NULL, 1, 1, 7, 0, true, false, false, 'ordered', 'acme', NULL, '"first"', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (17, '2026-12-23 05:32:13.000096+00', '2026-12-23 05:32:13.000096+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 8, 0, true, false, false, 'ordered', 'acme', NULL, '"second"', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (18, '2026-12-23 05:32:13.008898+00', '2026-12-23 05:32:13.008898+00', '2026-12-23 05:32:13.016185+00', NULL, 'running', NULL, 0, 1, NULL, 1, 1, 7, 0, true, false, false, 'one-per-group', 'acme', NULL, '"first"', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (22, '2026-12-23 05:32:13.151078+00', '2026-12-23 05:32:13.151078+00', '2026-12-23 05:32:13.166592+00', '2026-12-23 05:32:13.185964+00', 'completed', 'completed', 0, 1, NULL, 1, NULL, 8, 0, true, false, false, 'rated', NULL, NULL, '"second"', NULL, NULL, '"done"', NULL, NULL);
INSERT INTO released_queue.jobs VALUES (20, '2026-12-23 05:32:13.059378+00', '2026-12-23 05:32:13.059378+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 8, 0, true, false, false, 'one-per-group', 'acme', NULL, '"second"', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (19, '2026-12-23 05:32:13.041967+00', '2026-12-23 05:32:13.041095+00', '2026-12-23 05:32:13.051213+00', '2026-12-23 05:32:13.069484+00', 'completed', 'completed', 0, 1, NULL, 1, NULL, 75, 0, true, false, false, 'ticks', NULL, NULL, '"from code"', '{"schedule": "ticks", "scheduledAt": "2026-12-23T05:32:13.000Z"}', NULL, '"done"', NULL, NULL);
INSERT INTO released_queue.jobs VALUES (23, '2026-12-23 05:32:13.207604+00', '2026-12-23 05:32:13.207604+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 16, 0, true, false, false, 'rated', NULL, NULL, '"over the limit"', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (21, '2026-12-23 05:32:13.082323+00', '2026-12-23 05:32:13.082323+00', '2026-12-23 05:32:13.090602+00', '2026-12-23 05:32:13.109187+00', 'completed', 'completed', 0, 1, NULL, 1, NULL, 7, 0, true, false, false, 'rated', NULL, NULL, '"first"', NULL, NULL, '"done"', NULL, NULL);
INSERT INTO released_queue.jobs VALUES (25, '2026-12-23 05:32:13.232641+00', '2026-12-23 05:32:13.232641+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 16, 0, true, false, false, 'rated-per-group', 'acme', NULL, '"over the limit"', NULL, NULL, NULL, NULL, NULL);
INSERT INTO released_queue.jobs VALUES (24, '2026-12-23 05:32:13.217905+00', '2026-12-23 05:32:13.217905+00', '2026-12-23 05:32:13.222915+00', '2026-12-23 05:32:13.22707+00', 'completed', 'completed', 0, 1, NULL, 1, NULL, 7, 0, true, false, false, 'rated-per-group', 'acme', NULL, '"first"', NULL, NULL, '"done"', NULL, NULL);
INSERT INTO released_queue.jobs VALUES (27, '2026-12-23 05:32:14.007156+00', '2026-12-23 05:32:14.006303+00', NULL, NULL, 'pending', NULL, 0, 0, NULL, 0, NULL, 1725, 0, true, false, false, 'digest', NULL, NULL, '{"big": {"$pgq": "BigInt", "value": "1180591620717411303424"}, "map": {"$pgq": "Map", "value": [[{"$pgq": "BigInt", "value": "1"}, {"$pgq": "Set", "value": ["a"]}]]}, "url": {"$pgq": "URL", "value": "https://example.com/a?b=c"}, "date": {"$pgq": "Date", "value": "2001-02-03T04:05:06.007Z"}, "bytes": {"$pgq": "Uint8Array", "value": "AQI="}, "money": {"$pgq": "codec:money", "value": {"$pgq": "BigInt", "value": "1999"}}, "plain": {"list": [1, 2.5, null, true], "text": "\"it''s\" \\ 5 € 🙂"}, "buffer": {"$pgq": "Buffer", "value": "AP8="}, "missing": {"$pgq": "undefined"}, "numbers": [{"$pgq": "number", "value": "NaN"}, {"$pgq": "number", "value": "Infinity"}, {"$pgq": "number", "value": "-Infinity"}, {"$pgq": "number", "value": "-0"}, 9007199254740992, 9223372036854776000, 1000000000000000000000, 1000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000, 0.000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000005], "pattern": {"$pgq": "RegExp", "value": ["a.b", "giu"]}, "lookalike": {"$pgq": "object", "value": [["$pgq", "Date"], ["value", "not a date"]]}, "unstorableText": {"$pgq": "string", "value": "\"nul \\u0000, lone \\ud800\""}}', '{"schedule": "often", "scheduledAt": "2026-12-23T05:32:14.000Z"}', NULL, NULL, NULL, NULL);

INSERT INTO released_queue.migrations VALUES (1, 1, '2026-12-23 05:32:11.894992+00');

INSERT INTO released_queue.schedulers VALUES ('36cc5035-1b01-452e-8b5e-e36ac94cfc60', '3f7fe798125359393cb01d914c84a4c605546303e20aa108b610b878505a9c83', '2026-12-23 05:32:12.152345+00', '{succeeds,fails,backs-off,paused,running,exclusive,ordered,one-per-group,rated,rated-per-group,ticks,yearly}', '2026-12-23 05:33:13.267664+00');

INSERT INTO released_queue.schedules VALUES ('yearly', 'code', 'yearly', '30 2 1 7 *', 'Europe/Berlin', 'all', '{"$pgq": "undefined"}', '2027-07-01 00:30:00+00', NULL, '2ed2a6a0-0719-48f2-a789-c59196462f23', false);
INSERT INTO released_queue.schedules VALUES ('rare', 'runtime', 'digest', '0 9 1 7 *', 'Asia/Tokyo', 'none', '"rare"', '2027-07-01 00:00:00+00', NULL, 'a50c1dc5-02b2-4c76-8a80-1347d9fcbd3d', false);
INSERT INTO released_queue.schedules VALUES ('ticks', 'code', 'ticks', '* * * * * *', 'UTC', 'latest', '"from code"', '2026-12-23 05:32:15+00', '2026-12-23 05:32:14+00', '630e0b36-e88d-4bed-957d-4bf3487529fb', false);
INSERT INTO released_queue.schedules VALUES ('often', 'runtime', 'digest', '* * * * * *', 'UTC', 'latest', '{"big": {"$pgq": "BigInt", "value": "1180591620717411303424"}, "map": {"$pgq": "Map", "value": [[{"$pgq": "BigInt", "value": "1"}, {"$pgq": "Set", "value": ["a"]}]]}, "url": {"$pgq": "URL", "value": "https://example.com/a?b=c"}, "date": {"$pgq": "Date", "value": "2001-02-03T04:05:06.007Z"}, "bytes": {"$pgq": "Uint8Array", "value": "AQI="}, "money": {"$pgq": "codec:money", "value": {"$pgq": "BigInt", "value": "1999"}}, "plain": {"list": [1, 2.5, null, true], "text": "\"it''s\" \\ 5 € 🙂"}, "buffer": {"$pgq": "Buffer", "value": "AP8="}, "missing": {"$pgq": "undefined"}, "numbers": [{"$pgq": "number", "value": "NaN"}, {"$pgq": "number", "value": "Infinity"}, {"$pgq": "number", "value": "-Infinity"}, {"$pgq": "number", "value": "-0"}, 9007199254740992, 9223372036854776000, 1000000000000000000000, 1000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000, 0.000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000005], "pattern": {"$pgq": "RegExp", "value": ["a.b", "giu"]}, "lookalike": {"$pgq": "object", "value": [["$pgq", "Date"], ["value", "not a date"]]}, "unstorableText": {"$pgq": "string", "value": "\"nul \\u0000, lone \\ud800\""}}', '2026-12-23 05:32:15+00', '2026-12-23 05:32:14+00', 'e6c0f528-4754-4544-9022-a36eb635aaf4', false);

INSERT INTO released_queue.slots VALUES (14, 1, 1, 'exclusive', '');
INSERT INTO released_queue.slots VALUES (16, 1, 1, 'ordered', 'acme');
INSERT INTO released_queue.slots VALUES (18, 1, 1, 'one-per-group', 'acme');

INSERT INTO released_queue.starts VALUES (21, 1, '2026-12-23 06:32:13.11049+00', 'rated', '');
INSERT INTO released_queue.starts VALUES (22, 1, '2026-12-23 06:32:13.186223+00', 'rated', '');
INSERT INTO released_queue.starts VALUES (24, 1, '2026-12-23 06:32:13.227775+00', 'rated-per-group', 'acme');

INSERT INTO released_queue.tasks VALUES ('paused', true, 0);
INSERT INTO released_queue.tasks VALUES ('exclusive', false, 1);
INSERT INTO released_queue.tasks VALUES ('ordered', false, 1);
INSERT INTO released_queue.tasks VALUES ('one-per-group', false, 1);
INSERT INTO released_queue.tasks VALUES ('rated', false, 2);
INSERT INTO released_queue.tasks VALUES ('rated-per-group', false, 1);

INSERT INTO released_queue.workers OVERRIDING SYSTEM VALUE VALUES (1, 0, 'old-host', 15741, '{succeeds,fails,backs-off,paused,running,exclusive,ordered,one-per-group,rated,rated-per-group,ticks,yearly}', '2026-12-23 05:32:12.303888+00', '2026-12-23 05:32:13.30661+00', '00:01:00', -3057076064429940368, false);

SELECT pg_catalog.setval('released_queue.jobs_id_seq', 27, true);

SELECT pg_catalog.setval('released_queue.workers_id_seq', 1, true);

ALTER TABLE ONLY released_queue.jobs
    ADD CONSTRAINT jobs_pkey PRIMARY KEY (id) WITH (fillfactor='48');

ALTER TABLE ONLY released_queue.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);

ALTER TABLE ONLY released_queue.schedulers
    ADD CONSTRAINT schedulers_pkey PRIMARY KEY (id);

ALTER TABLE ONLY released_queue.schedules
    ADD CONSTRAINT schedules_pkey PRIMARY KEY (name, source);

ALTER TABLE ONLY released_queue.slots
    ADD CONSTRAINT slots_pkey PRIMARY KEY (job_id, claim);

ALTER TABLE ONLY released_queue.starts
    ADD CONSTRAINT starts_pkey PRIMARY KEY (job_id, claim, group_key);

ALTER TABLE ONLY released_queue.tasks
    ADD CONSTRAINT tasks_pkey PRIMARY KEY (name);

ALTER TABLE ONLY released_queue.workers
    ADD CONSTRAINT workers_id_epoch_key UNIQUE (id, epoch);

ALTER TABLE ONLY released_queue.workers
    ADD CONSTRAINT workers_pkey PRIMARY KEY (id);

CREATE INDEX jobs_due ON released_queue.jobs USING btree (task, ((- priority)), run_at, id) WHERE (due AND (finished_at IS NULL));

CREATE INDEX jobs_finished ON released_queue.jobs USING btree (final_state, finished_at) WHERE (final_state IS NOT NULL);

CREATE INDEX jobs_group_due ON released_queue.jobs USING btree (task, group_key, ((- priority)), run_at, id) WHERE ((group_key IS NOT NULL) AND due AND (final_state IS NULL));

CREATE INDEX jobs_group_order ON released_queue.jobs USING btree (task, group_key, id) WHERE ((group_key IS NOT NULL) AND (finished_at IS NULL));

CREATE INDEX jobs_scheduled ON released_queue.jobs USING btree (task, run_at) WHERE ((NOT due) AND (finished_at IS NULL));

CREATE UNIQUE INDEX jobs_unique ON released_queue.jobs USING btree (task, unique_key) WHERE (unique_key IS NOT NULL);

CREATE INDEX schedules_due ON released_queue.schedules USING btree (next_run_at);

CREATE INDEX schedules_from_code ON released_queue.schedules USING btree (name) WHERE (source = 'code'::text);

CREATE INDEX slots_by_group ON released_queue.slots USING btree (task, group_key);

CREATE INDEX starts_by_expiry ON released_queue.starts USING btree (task, expires_at);

CREATE INDEX starts_by_group ON released_queue.starts USING btree (task, group_key, expires_at);
