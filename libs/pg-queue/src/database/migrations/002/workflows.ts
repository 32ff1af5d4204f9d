import type { SchemaNames } from '../../schema-names.js';
import { inheritGrants } from './inherit-grants.js';

/** What workflows record, and what they wait for. */
export const workflowTables = ({ schema, wakeChannel }: SchemaNames): string => `
-- One row for each call of step, sleep, receive, call or map.
create table ${schema}.steps (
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
create table ${schema}.child_results (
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

create table ${schema}.messages (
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

create index messages_unread on ${schema}.messages (job_id, id) where step is null;
create unique index messages_by_key on ${schema}.messages (job_id, key) where key is not null;

-- News for a workflow, written with the change that it tells of. Workers pass it on, so that a child or
-- a sender never waits for the workflow's rows.
create table ${schema}.signals (
  id bigint generated always as identity primary key,
  job_id bigint not null,
  -- 'ended' counts children of a step, 'wake' runs the job again, and 'cancel' stops its children.
  kind text not null,
  step integer,
  completed integer,
  failed integer
) with (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000, vacuum_truncate = false);

${inheritGrants(
  'table',
  `${schema}.jobs`,
  ['steps', 'child_results', 'messages', 'signals'].map((table) => `${schema}.${table}`),
)}

-- Tells whether the job was still there to take the message.
create function ${schema}.send(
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
  if not exists (select from ${schema}.jobs where id = send.job_id and state in ('pending', 'running')) then
    return false;
  end if;
  insert into ${schema}.messages (job_id, name, key, data)
  values (send.job_id, message, send.key, coalesce(send.data, 'null')) on conflict do nothing;
  if found then
    insert into ${schema}.signals (job_id, kind) values (send.job_id, 'wake');
    if notify then
      perform pg_notify('${wakeChannel}', 'signals written');
    end if;
  end if;
  return true;
end $$;

${inheritGrants('function', `${schema}.enqueue`, [`${schema}.send`])}

${inheritGrants('function', `${schema}.insert_jobs`, [`${schema}.send`])}
`;

const tellParents = (schema: string, children: string): string => `with recorded as (
      insert into ${schema}.child_results (job_id, step, index, child_id, state, result, error)
      select parent_id, parent_step, parent_index, id, final_state, result,
        case when final_state is distinct from 'completed' then errors -> -1 end
      from ${children} and parent_step is not null
      on conflict do nothing returning job_id, step, state
    )
    insert into ${schema}.signals (job_id, kind, step, completed, failed)
    select job_id, 'ended', step, count(*) filter (where state = 'completed'),
      count(*) filter (where state is distinct from 'completed')
    from recorded group by job_id, step;`;

/** However a job ends or goes, and whichever release does it, its parent and its children hear of that. */
export const workflowTriggers = ({ schema }: SchemaNames): string => `
create function ${schema}.tell_relatives() returns trigger language plpgsql security definer
set search_path = pg_catalog, pg_temp set enable_seqscan = off as $$
declare
  ids bigint[];
begin
  if tg_op = 'TRUNCATE' then
    truncate ${schema}.steps, ${schema}.child_results, ${schema}.messages, ${schema}.signals;
  elsif tg_op = 'UPDATE' then
    if new.parent_id is not null then
      ${tellParents(schema, '(select new.*) child where true')}
    end if;
    if new.final_state = 'cancelled' and exists (select from ${schema}.steps where job_id = new.id and task is not null) then
      insert into ${schema}.signals (job_id, kind) values (new.id, 'cancel');
    end if;
  else
    ids := array(select id from deleted order by id);
    if cardinality(ids) = 0 then
      return null;
    end if;
    ${tellParents(schema, 'deleted where final_state is null')}
    -- So that plain jobs pay for no lookups.
    if exists (select from ${schema}.messages where job_id between ids[1] and ids[cardinality(ids)]) then
      delete from ${schema}.messages where job_id = any (ids);
    end if;
    if exists (select from ${schema}.steps where job_id between ids[1] and ids[cardinality(ids)]) then
      delete from ${schema}.child_results where job_id = any (ids);
      with gone as (delete from ${schema}.steps where job_id = any (ids) returning *)
      insert into ${schema}.signals (job_id, kind)
      select distinct job_id, 'cancel' from gone
      -- A workflow may end without waiting for a child, which its retention must not then stop.
      where children > completed + failed and current_setting('nest_pg_queue.pruning', true) is distinct from 'on';
    end if;
  end if;
  return null;
end $$;

-- The statements that record outcomes in batches tell parents themselves.
create trigger relatives_update after update of final_state on ${schema}.jobs
  for each row when ((new.parent_id is not null or new.final_state = 'cancelled')
    and old.final_state is null and new.final_state is not null
    and current_setting('nest_pg_queue.tallied', true) is distinct from 'on')
  execute function ${schema}.tell_relatives();

create trigger relatives_delete after delete on ${schema}.jobs referencing old table as deleted
  for each statement execute function ${schema}.tell_relatives();

create trigger relatives_truncate after truncate on ${schema}.jobs
  for each statement execute function ${schema}.tell_relatives();
`;
