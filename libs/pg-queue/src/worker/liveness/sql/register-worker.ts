import { Statement, millis } from '../../../database/statement.js';

interface Params {
  host: string;
  pid: number;
  tasks: string[];
  leaseMs: number;
  lockKey: string | null;
}

/** Adds this process to the living. */
export const registerWorker = new Statement<Params, { workerId: number; epoch: number }>(
  'register-worker',
  ({ schema }) => `
  insert into ${schema}.workers (host, pid, tasks, lease, lock_key)
  values ($host, $pid, $tasks, ${millis('$leaseMs')}, $lockKey)
  returning id as "workerId", epoch`,
);
