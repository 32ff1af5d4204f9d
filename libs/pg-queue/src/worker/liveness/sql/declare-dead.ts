import { Statement } from '../../../database/statement.js';

/**
 * Whether a row of `workers` belongs to a dead process. The server frees a process's lock when its
 * connection closes, so a free lock and a few missed heartbeats are proof enough. With the lock held
 * (a busy event loop, a partition) or without one (a pooler), only the lease tells.
 */
export const looksDead = `case
  when heartbeat_at < now() - lease then true
  when heartbeat_at < now() - interval '4 seconds' and lock_key is not null
    then pg_try_advisory_xact_lock_shared(lock_key)
  else false end`;

/** Marks dead workers, so that they can claim no more. It must commit before their jobs are rescued. */
export const declareDead = new Statement<{ workerId: number }, { host: string; pid: number }>(
  'declare-dead',
  ({ schema }) => `
  with silent as materialized (
    select id from ${schema}.workers
    where id <> $workerId and not dead and ${looksDead}
    for update skip locked
  )
  update ${schema}.workers worker set dead = true, epoch = epoch + 1
  from silent where worker.id = silent.id
  returning host, pid`,
);
