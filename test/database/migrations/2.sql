-- These tables name a scope by two columns: (task, '') is a task, (task, group) one of its groups,
-- and ('', pool) a pool.

-- What is paused or limited at run time, beside what the code says. A task's own pause is in "tasks".
create table "pgqueue".controls (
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
create table "pgqueue".start_counts (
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

create index start_counts_by_expiry on "pgqueue".start_counts (expires_at);

-- Processes that found a concurrency limit used up. The others leave them their share.
create table "pgqueue".waiters (
  task text collate "C" not null,
  group_key text collate "C" not null,
  worker_id integer not null,
  slots integer not null,
  expires_at timestamptz not null,
  primary key (task, group_key, worker_id)
) with (fillfactor = 20);

do $$
declare
  given record;
begin
  for given in select * from aclexplode((select coalesce(relacl, acldefault('r', relowner)) from pg_catalog.pg_class where oid = '"pgqueue".slots'::regclass)) loop
    execute format('grant %s on table "pgqueue".controls, "pgqueue".start_counts, "pgqueue".waiters to %s', given.privilege_type,
      case when given.grantee = 0 then 'public' else given.grantee::regrole::text end);
  end loop;
end $$;

-- Rate limits that are in use stay so. The table "starts" remains for processes of the first release.
insert into "pgqueue".start_counts (task, group_key, job_id, claim, jobs, started_at, expires_at)
select task, group_key, part, 0, count(*), now(), max(expires_at) from (
  select *, ntile(200) over (partition by task, group_key order by expires_at) as part
  from "pgqueue".starts where expires_at > now()
) counted group by task, group_key, part;

-- Changes to the counts, written in the same transaction as the jobs. Rows are only added, so no
-- transaction waits for another or fails to serialize.
create table "pgqueue".tallies (
  id bigint generated always as identity primary key,
  jobs bigint not null,
  -- Null if the charts are not to show it, as for jobs that were deleted.
  at timestamptz,
  task text collate "C" not null,
  -- A final state, or 'retried' for an attempt that failed and was not the last. A row for the
  -- task '' says that the counts include the jobs from before this table.
  outcome text collate "C" not null
) with (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000);

-- The sums of earlier tallies, for each of the last steps of so many seconds. 0 stands for all time.
create table "pgqueue".totals (
  seconds integer not null,
  since timestamptz not null,
  task text collate "C" not null,
  outcome text collate "C" not null,
  jobs bigint not null,
  primary key (seconds, since, task, outcome)
) with (fillfactor = 50);

do $$
declare
  given record;
begin
  for given in select * from aclexplode((select coalesce(relacl, acldefault('r', relowner)) from pg_catalog.pg_class where oid = '"pgqueue".jobs'::regclass)) loop
    execute format('grant %s on table "pgqueue".tallies, "pgqueue".totals to %s', given.privilege_type,
      case when given.grantee = 0 then 'public' else given.grantee::regrole::text end);
  end loop;
end $$;

-- These functions run as their owner, since whoever may change a job must be able to have it counted.
create function "pgqueue".fold_tallies() returns trigger
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
begin
  if current_setting('transaction_isolation') <> 'read committed'
    or current_setting('nest_pg_queue.folded', true) = 'pgqueue'
    or not pg_try_advisory_xact_lock(hashtextextended('nest-pg-queue totals pgqueue', 0))
  then
    return null;
  end if;
  perform set_config('nest_pg_queue.folded', 'pgqueue', true);
  with folded as (delete from "pgqueue".tallies returning *),
  summed as (
    select task, outcome, date_bin('5 seconds', at, 'epoch') as at, sum(jobs) as jobs from folded group by 1, 2, 3
  )
  insert into "pgqueue".totals as total (seconds, since, task, outcome, jobs)
  select seconds, case when seconds = 0 then 'epoch' else date_bin(seconds * interval '1 second', at, 'epoch') end,
    task, outcome, sum(jobs)
  from summed, unnest(array[0, 5, 60, 1800]) seconds
  where case when seconds = 0 then outcome <> 'retried' else at > now() - seconds * interval '61 seconds' end
  group by 1, 2, 3, 4
  on conflict (seconds, since, task, outcome) do update set jobs = total.jobs + excluded.jobs;
  delete from "pgqueue".totals where seconds = 0 and jobs = 0
    or seconds = 5 and since < now() - interval '6 minutes'
    or seconds = 60 and since < now() - interval '62 minutes'
    or seconds = 1800 and since < now() - interval '31 hours';
  return null;
end $$;

create function "pgqueue".tally_jobs() returns trigger
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
begin
  if tg_op = 'TRUNCATE' then
    delete from "pgqueue".totals;
    delete from "pgqueue".tallies;
    -- An older snapshot may have missed some, so then the next reader counts anew.
    insert into "pgqueue".tallies (task, outcome, jobs)
    select '', 'counted', 1 where current_setting('transaction_isolation') = 'read committed';
  elsif tg_op = 'DELETE' then
    insert into "pgqueue".tallies (task, outcome, jobs)
    select task, final_state, -count(*) from deleted where final_state is not null group by 1, 2;
  else
    if old.final_state is not null then
      insert into "pgqueue".tallies (task, outcome, jobs) values (old.task, old.final_state, -1);
    end if;
    if new.final_state is not null or old.final_state is null then
      insert into "pgqueue".tallies (task, outcome, jobs, at)
      values (new.task, coalesce(new.final_state::text, 'retried'), 1,
        case when old.final_state = new.final_state then null else coalesce(new.finished_at, now()) end);
    end if;
  end if;
  return null;
end $$;

create constraint trigger fold_at_commit after insert on "pgqueue".tallies initially deferred
  for each row when (new.id % 1000 = 0) execute function "pgqueue".fold_tallies();

-- One row for each call of step, sleep, receive, call or map.
create table "pgqueue".steps (
  job_id bigint not null,
  started_at timestamptz not null,
  finished_at timestamptz,
  -- When a sleep, a timeout or a backoff ends.
  wake_at timestamptz,
  number integer not null,
  -- Counts the earlier steps of the same name.
  occurrence integer not null,
  -- Its place in the order in which the workflow was given outcomes, which a replay keeps.
  turn integer,
  attempt integer not null,
  -- The children that have been enqueued, and those that have ended.
  children integer not null default 0,
  completed integer not null default 0,
  failed integer not null default 0,
  -- No more children will come.
  sealed boolean not null default false,
  -- It ends with the first child that does not complete.
  fails_fast boolean not null,
  -- It is why the workflow ended, so a retry of the job does it again.
  redo boolean not null,
  name text collate "C" not null,
  kind text not null,
  -- 'open', 'completed' or 'failed'.
  state text not null,
  -- Of its children.
  task text collate "C",
  -- Not jsonb, which would give a replay the keys in another order.
  result json,
  error json,
  primary key (job_id, number)
);

-- How each child ended. It outlives the child's own row.
create table "pgqueue".child_results (
  job_id bigint not null,
  step integer not null,
  index integer not null,
  child_id bigint not null,
  ended_at timestamptz not null default now(),
  -- Its final state, or null if it was deleted first.
  state text,
  result jsonb,
  error jsonb,
  primary key (job_id, step, index)
);

create table "pgqueue".messages (
  job_id bigint not null,
  id bigint generated always as identity,
  sent_at timestamptz not null default clock_timestamp(),
  -- The number of the step that received it.
  step integer,
  name text collate "C" not null,
  key text collate "C",
  data jsonb not null,
  primary key (job_id, id)
);

create index messages_unread on "pgqueue".messages (job_id, id) where step is null;
create unique index messages_by_key on "pgqueue".messages (job_id, key) where key is not null;

-- News for a workflow, written with the change that it tells of. Workers pass it on, so that a child or
-- a sender never waits for the workflow's rows.
create table "pgqueue".signals (
  id bigint generated always as identity primary key,
  job_id bigint not null,
  -- 'ended' counts children of a step, 'wake' runs the job again, and 'cancel' stops its children.
  kind text not null,
  step integer,
  completed integer,
  failed integer
) with (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000, vacuum_truncate = false);

do $$
declare
  given record;
begin
  for given in select * from aclexplode((select coalesce(relacl, acldefault('r', relowner)) from pg_catalog.pg_class where oid = '"pgqueue".jobs'::regclass)) loop
    execute format('grant %s on table "pgqueue".steps, "pgqueue".child_results, "pgqueue".messages, "pgqueue".signals to %s', given.privilege_type,
      case when given.grantee = 0 then 'public' else given.grantee::regrole::text end);
  end loop;
end $$;

-- Tells whether the job was still there to take the message.
create function "pgqueue".send(
  job_id bigint,
  message text,
  data jsonb default null,
  key text default null,
  notify boolean default true,
  max_payload_bytes integer default 1048576
) returns boolean language plpgsql set enable_seqscan = off as $$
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
  if not exists (select from "pgqueue".jobs where id = send.job_id and state in ('pending', 'running')) then
    return false;
  end if;
  insert into "pgqueue".messages (job_id, name, key, data)
  values (send.job_id, message, send.key, coalesce(send.data, 'null')) on conflict do nothing;
  if found then
    insert into "pgqueue".signals (job_id, kind) values (send.job_id, 'wake');
    if notify then
      perform pg_notify('pgqueue.wake', 'signals written');
    end if;
  end if;
  return true;
end $$;

do $$
declare
  given record;
begin
  for given in select * from aclexplode((select coalesce(proacl, acldefault('f', proowner)) from pg_catalog.pg_proc where oid = '"pgqueue".enqueue'::regproc)) loop
    execute format('grant %s on function "pgqueue".send to %s', given.privilege_type,
      case when given.grantee = 0 then 'public' else given.grantee::regrole::text end);
  end loop;
end $$;

do $$
declare
  given record;
begin
  for given in select * from aclexplode((select coalesce(proacl, acldefault('f', proowner)) from pg_catalog.pg_proc where oid = '"pgqueue".insert_jobs'::regproc)) loop
    execute format('grant %s on function "pgqueue".send to %s', given.privilege_type,
      case when given.grantee = 0 then 'public' else given.grantee::regrole::text end);
  end loop;
end $$;

-- Whoever waits for a lock holds up all who come later. So this waits briefly, and tries again.
do $$
declare
  usual_timeout constant text := current_setting('lock_timeout');
begin
  -- This holds up nobody, and makes an autovacuum give way.
  lock table "pgqueue".jobs, "pgqueue".workers, "pgqueue".schedules in share update exclusive mode;
  for tries in 1..200 loop
    begin
      perform set_config('lock_timeout', least(100 * tries, 600)::text, true);
      lock table "pgqueue".jobs in access exclusive mode;
      perform set_config('lock_timeout', '50', true);
      lock table "pgqueue".workers, "pgqueue".schedules in access exclusive mode;
      perform set_config('lock_timeout', usual_timeout, true);
      return;
    exception when lock_not_available or deadlock_detected then
      perform pg_sleep(least(0.1 * tries, 0.7));
    end;
  end loop;
  raise exception 'cannot migrate "pgqueue": for four minutes, an open transaction or a backup has been using its tables';
end $$;

alter table "pgqueue".jobs
  -- The key that it was enqueued with. Unlike unique_key, it stays.
  add column given_key text collate "C",
  -- Cleared once the job has started.
  add column expires_at timestamptz,
  -- The process that ended its latest attempt.
  add column ran_by text,
  -- The workflow that enqueued it, the number of that step, and its place among the step's children.
  add column parent_id bigint,
  add column parent_step integer,
  add column parent_index integer,
  -- What a workflow that is not due is doing. For other jobs, attempt tells.
  add column phase text;

-- The slots of each of the process's pools and what they run, as of its last heartbeat.
alter table "pgqueue".workers add column pools json;

-- Internal. Inserts a job, unless one holds its unique key.
create function "pgqueue".place_job(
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
    insert into "pgqueue".jobs (id, task, payload, metadata, bytes, run_at, due, expires_at, priority,
      max_attempts, group_key, unique_key, given_key, unique_while_active, trace)
    values (new_id, new_task, new_payload, new_metadata, new_bytes, new_run_at, is_due, new_expires_at,
      new_priority, new_max_attempts, new_group, new_key, new_key, while_active, new_trace)
    on conflict (task, unique_key) where unique_key is not null do nothing
    returning id into job_id;
    created := found;
    exit when found;

    if replacing then
      update "pgqueue".jobs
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
    into job_id, has_expired from "pgqueue".jobs
    where task = new_task and unique_key = new_key for key share;
    exit when found and has_expired is not true;

    -- It will never run, though no worker has cancelled it yet.
    if has_expired then
      update "pgqueue".jobs set unique_key = null where id = job_id;
    end if;
  end loop;
end $$;

do $$
declare
  given record;
begin
  for given in select * from aclexplode((select coalesce(proacl, acldefault('f', proowner)) from pg_catalog.pg_proc where oid = '"pgqueue".put_job'::regproc)) loop
    execute format('grant %s on function "pgqueue".place_job to %s', given.privilege_type,
      case when given.grantee = 0 then 'public' else given.grantee::regrole::text end);
  end loop;
end $$;

-- Internal. The function enqueue calls this.
create or replace function "pgqueue".put_job(
  new_id bigint, new_task text, new_payload jsonb, new_metadata jsonb, new_bytes integer,
  new_run_at timestamptz, new_priority integer, new_max_attempts integer, new_group text,
  new_key text, while_active boolean, replacing boolean, new_trace json,
  out job_id bigint, out created boolean
) language plpgsql as $$
begin
  select * into job_id, created from "pgqueue".place_job(new_id, new_task, new_payload, new_metadata, new_bytes,
    new_run_at, new_priority, new_max_attempts, new_group, new_key, while_active, replacing, new_trace, null);
end $$;

-- Internal. For jobs that have no unique key. It gives their ids in order, with commas between.
create or replace function "pgqueue".insert_jobs(jobs text, out ids text) language plpgsql as $$
declare
  only_job constant jsonb := case when strpos(jobs, chr(10)) = 0 then jobs::jsonb end;
begin
  -- For one job, starting a scan and an aggregate would cost a third as much as the insert.
  if only_job is not null then
    insert into "pgqueue".jobs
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
    insert into "pgqueue".jobs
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

-- Internal. Ids are drawn in the caller's order, but keys are taken in sorted order, so that two
-- calls cannot deadlock.
create or replace function "pgqueue".insert_unique_jobs(jobs text)
returns table (job_id bigint, created boolean) language plpgsql as $$
begin
  return query
    with numbered as materialized (
      select nextval('"pgqueue".jobs_id_seq') as id, * from (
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
    select put.job_id, put.created from sorted cross join lateral "pgqueue".place_job(
      id, task, payload, metadata, bytes, run_at, priority, max_attempts, group_key, unique_key,
      coalesce(while_active, false), replacing, trace, expires_at) put
    order by id;
end $$;

-- Otherwise the first reader counts the jobs that have ended already.
insert into "pgqueue".tallies (task, outcome, jobs)
select '', 'counted', 1 where (select max(id) from "pgqueue".jobs) is null;

create trigger tally_insert after insert on "pgqueue".jobs
  for each row when (new.final_state is not null) execute function "pgqueue".tally_jobs();

-- The statements that record outcomes in batches write their own tallies, and say so.
create trigger tally_update after update of final_state, task on "pgqueue".jobs
  for each row when (current_setting('nest_pg_queue.tallied', true) is distinct from 'on'
    and (old.final_state is distinct from new.final_state or old.errors is distinct from new.errors
      or old.task <> new.task and old.final_state is not null))
  execute function "pgqueue".tally_jobs();

create trigger tally_delete after delete on "pgqueue".jobs referencing old table as deleted
  for each statement execute function "pgqueue".tally_jobs();

create trigger tally_truncate after truncate on "pgqueue".jobs
  for each statement execute function "pgqueue".tally_jobs();

-- For a queue whose jobs all end above READ COMMITTED, where no fold can be made.
create trigger fold_when_pruning after delete on "pgqueue".jobs
  for each statement execute function "pgqueue".fold_tallies();

create function "pgqueue".tell_relatives() returns trigger language plpgsql security definer
set search_path = pg_catalog, pg_temp set enable_seqscan = off as $$
declare
  ids bigint[];
begin
  if tg_op = 'TRUNCATE' then
    truncate "pgqueue".steps, "pgqueue".child_results, "pgqueue".messages, "pgqueue".signals;
  elsif tg_op = 'UPDATE' then
    if new.parent_id is not null then
      with recorded as (
      insert into "pgqueue".child_results (job_id, step, index, child_id, state, result, error)
      select parent_id, parent_step, parent_index, id, final_state, result,
        case when final_state is distinct from 'completed' then errors -> -1 end
      from (select new.*) child where true and parent_step is not null
      on conflict do nothing returning job_id, step, state
    )
    insert into "pgqueue".signals (job_id, kind, step, completed, failed)
    select job_id, 'ended', step, count(*) filter (where state = 'completed'),
      count(*) filter (where state is distinct from 'completed')
    from recorded group by job_id, step;
    end if;
    if new.final_state = 'cancelled' and exists (select from "pgqueue".steps where job_id = new.id and task is not null) then
      insert into "pgqueue".signals (job_id, kind) values (new.id, 'cancel');
    end if;
  else
    ids := array(select id from deleted order by id);
    if cardinality(ids) = 0 then
      return null;
    end if;
    with recorded as (
      insert into "pgqueue".child_results (job_id, step, index, child_id, state, result, error)
      select parent_id, parent_step, parent_index, id, final_state, result,
        case when final_state is distinct from 'completed' then errors -> -1 end
      from deleted where final_state is null and parent_step is not null
      on conflict do nothing returning job_id, step, state
    )
    insert into "pgqueue".signals (job_id, kind, step, completed, failed)
    select job_id, 'ended', step, count(*) filter (where state = 'completed'),
      count(*) filter (where state is distinct from 'completed')
    from recorded group by job_id, step;
    -- So that plain jobs pay for no lookups.
    if exists (select from "pgqueue".messages where job_id between ids[1] and ids[cardinality(ids)]) then
      delete from "pgqueue".messages where job_id = any (ids);
    end if;
    if exists (select from "pgqueue".steps where job_id between ids[1] and ids[cardinality(ids)]) then
      delete from "pgqueue".child_results where job_id = any (ids);
      with gone as (delete from "pgqueue".steps where job_id = any (ids) returning *)
      insert into "pgqueue".signals (job_id, kind)
      select distinct job_id, 'cancel' from gone
      -- A workflow may end without waiting for a child, which its retention must not then stop.
      where children > completed + failed and current_setting('nest_pg_queue.pruning', true) is distinct from 'on';
    end if;
  end if;
  return null;
end $$;

-- The statements that record outcomes in batches tell parents themselves.
create trigger relatives_update after update of final_state on "pgqueue".jobs
  for each row when ((new.parent_id is not null or new.final_state = 'cancelled')
    and old.final_state is null and new.final_state is not null
    and current_setting('nest_pg_queue.tallied', true) is distinct from 'on')
  execute function "pgqueue".tell_relatives();

create trigger relatives_delete after delete on "pgqueue".jobs referencing old table as deleted
  for each statement execute function "pgqueue".tell_relatives();

create trigger relatives_truncate after truncate on "pgqueue".jobs
  for each statement execute function "pgqueue".tell_relatives();

do $$ begin
  if pg_relation_size('"pgqueue".jobs') < 1000000 then
    create index if not exists jobs_by_task on "pgqueue".jobs (task, final_state, id) where final_state is not null;
    create index if not exists jobs_by_group on "pgqueue".jobs ((group_key || ''), id) where group_key || '' is not null;
    create index if not exists jobs_by_key on "pgqueue".jobs (coalesce(given_key, unique_key), id) where coalesce(given_key, unique_key) is not null;
    create index if not exists jobs_by_parent on "pgqueue".jobs (parent_id, id) where parent_id is not null;
    create index if not exists jobs_by_metadata on "pgqueue".jobs using gin (metadata jsonb_path_ops) with (gin_pending_list_limit = 256) where metadata is not null;
    create index if not exists jobs_expiring on "pgqueue".jobs (expires_at) where expires_at is not null and finished_at is null;
  end if;
end $$;

-- Processes of the first release cannot keep an interval or skip an overlap, so they must never find
-- such a schedule due. Its next_run_at is in the year 9999, and its next run is in next_tick_at. Its
-- expression is one that they never write, so when they save the schedule, next_run_at counts again.
alter table "pgqueue".schedules
  add column next_tick_at timestamptz,
  -- The latest job, and when it was made. The first release leaves these behind last_run_at.
  add column last_job_id bigint,
  add column last_job_at timestamptz,
  -- All the schedule's earlier jobs had ended by then.
  add column last_job_alone boolean not null default false;

create index schedules_next on "pgqueue".schedules
  ((case when next_run_at < '9000-01-01 00:00+00' then next_run_at else next_tick_at end));

insert into "pgqueue".migrations (version, oldest_code) values (2, 1);
