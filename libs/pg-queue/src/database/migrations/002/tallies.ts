import type { SchemaNames } from '../../schema-names.js';
import { inheritGrants } from './inherit-grants.js';

/** Counts of finished jobs, which spare `stats` and the charts from reading the history. */
export const tallyTables = ({ schema, unquoted }: SchemaNames): string => `
-- Changes to the counts, written in the same transaction as the jobs. Rows are only added, so no
-- transaction waits for another or fails to serialize.
create table ${schema}.tallies (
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
create table ${schema}.totals (
  seconds integer not null,
  since timestamptz not null,
  task text collate "C" not null,
  outcome text collate "C" not null,
  jobs bigint not null,
  primary key (seconds, since, task, outcome)
) with (fillfactor = 50);

${inheritGrants('table', `${schema}.jobs`, [`${schema}.tallies`, `${schema}.totals`])}

-- These functions run as their owner, since whoever may change a job must be able to have it counted.
create function ${schema}.fold_tallies() returns trigger
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
begin
  if current_setting('transaction_isolation') <> 'read committed'
    or current_setting('nest_pg_queue.folded', true) = '${unquoted}'
    or not pg_try_advisory_xact_lock(hashtextextended('nest-pg-queue totals ${unquoted}', 0))
  then
    return null;
  end if;
  perform set_config('nest_pg_queue.folded', '${unquoted}', true);
  with folded as (delete from ${schema}.tallies returning *),
  summed as (
    select task, outcome, date_bin('5 seconds', at, 'epoch') as at, sum(jobs) as jobs from folded group by 1, 2, 3
  )
  insert into ${schema}.totals as total (seconds, since, task, outcome, jobs)
  select seconds, case when seconds = 0 then 'epoch' else date_bin(seconds * interval '1 second', at, 'epoch') end,
    task, outcome, sum(jobs)
  from summed, unnest(array[0, 5, 60, 1800]) seconds
  where case when seconds = 0 then outcome <> 'retried' else at > now() - seconds * interval '61 seconds' end
  group by 1, 2, 3, 4
  on conflict (seconds, since, task, outcome) do update set jobs = total.jobs + excluded.jobs;
  delete from ${schema}.totals where seconds = 0 and jobs = 0
    or seconds = 5 and since < now() - interval '6 minutes'
    or seconds = 60 and since < now() - interval '62 minutes'
    or seconds = 1800 and since < now() - interval '31 hours';
  return null;
end $$;

create function ${schema}.tally_jobs() returns trigger
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
begin
  if tg_op = 'TRUNCATE' then
    delete from ${schema}.totals;
    delete from ${schema}.tallies;
    -- An older snapshot may have missed some, so then the next reader counts anew.
    insert into ${schema}.tallies (task, outcome, jobs)
    select '', 'counted', 1 where current_setting('transaction_isolation') = 'read committed';
  elsif tg_op = 'DELETE' then
    insert into ${schema}.tallies (task, outcome, jobs)
    select task, final_state, -count(*) from deleted where final_state is not null group by 1, 2;
  else
    if old.final_state is not null then
      insert into ${schema}.tallies (task, outcome, jobs) values (old.task, old.final_state, -1);
    end if;
    if new.final_state is not null or old.final_state is null then
      insert into ${schema}.tallies (task, outcome, jobs, at)
      values (new.task, coalesce(new.final_state::text, 'retried'), 1,
        case when old.final_state = new.final_state then null else coalesce(new.finished_at, now()) end);
    end if;
  end if;
  return null;
end $$;

create constraint trigger fold_at_commit after insert on ${schema}.tallies initially deferred
  for each row when (new.id % 1000 = 0) execute function ${schema}.fold_tallies();
`;

/** They keep the counts true whoever writes: an older release, a handler's transaction, or a person. */
export const tallyTriggers = ({ schema }: SchemaNames): string => `
-- Otherwise the first reader counts the jobs that have ended already.
insert into ${schema}.tallies (task, outcome, jobs)
select '', 'counted', 1 where (select max(id) from ${schema}.jobs) is null;

create trigger tally_insert after insert on ${schema}.jobs
  for each row when (new.final_state is not null) execute function ${schema}.tally_jobs();

-- The statements that record outcomes in batches write their own tallies, and say so.
create trigger tally_update after update of final_state, task on ${schema}.jobs
  for each row when (current_setting('nest_pg_queue.tallied', true) is distinct from 'on'
    and (old.final_state is distinct from new.final_state or old.errors is distinct from new.errors
      or old.task <> new.task and old.final_state is not null))
  execute function ${schema}.tally_jobs();

create trigger tally_delete after delete on ${schema}.jobs referencing old table as deleted
  for each statement execute function ${schema}.tally_jobs();

create trigger tally_truncate after truncate on ${schema}.jobs
  for each statement execute function ${schema}.tally_jobs();

-- For a queue whose jobs all end above READ COMMITTED, where no fold can be made.
create trigger fold_when_pruning after delete on ${schema}.jobs
  for each statement execute function ${schema}.fold_tallies();
`;
