import type { SchemaNames } from '../../schema-names.js';

/**
 * Columns on the tables that running processes use. None rewrites its table, but each needs it alone
 * for a moment, and so comes as late in the migration as it can.
 */
export const newColumns = ({ schema }: SchemaNames): string => `
-- Whoever waits for a lock holds up all who come later. So this waits briefly, and tries again.
do $$
declare
  usual_timeout constant text := current_setting('lock_timeout');
begin
  -- This holds up nobody, and makes an autovacuum give way.
  lock table ${schema}.jobs, ${schema}.workers, ${schema}.schedules in share update exclusive mode;
  for tries in 1..200 loop
    begin
      perform set_config('lock_timeout', least(100 * tries, 600)::text, true);
      lock table ${schema}.jobs in access exclusive mode;
      perform set_config('lock_timeout', '50', true);
      lock table ${schema}.workers, ${schema}.schedules in access exclusive mode;
      perform set_config('lock_timeout', usual_timeout, true);
      return;
    exception when lock_not_available or deadlock_detected then
      perform pg_sleep(least(0.1 * tries, 0.7));
    end;
  end loop;
  raise exception 'cannot migrate ${schema}: for four minutes, an open transaction or a backup has been using its tables';
end $$;

alter table ${schema}.jobs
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
alter table ${schema}.workers add column pools json;
`;
