import { Statement, millis } from '../../../database/statement.js';

interface Params {
  host: string;
  pid: number;
  tasks: string[];
  leaseMs: number;
  lockKey: string | null;
}

/** Adds this process to the living, and clears out what its forerunners left in `waiters`. */
export const registerWorker = new Statement<Params, { workerId: number; epoch: number }>(
  'register-worker',
  ({ schema }) => `
  with forgotten as (
    delete from ${schema}.waiters where ctid = any (array(
      select ctid from ${schema}.waiters where expires_at < now() for update skip locked))
  )
  insert into ${schema}.workers (host, pid, tasks, lease, lock_key)
  values ($host, $pid, $tasks, ${millis('$leaseMs')}, $lockKey)
  returning id as "workerId", epoch`,
);
