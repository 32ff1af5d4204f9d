import { Statement, millisUntil } from '../../../database/statement.js';
import { looksDead } from '../../../jobs/sql/fragments.js';
import type { PoolUse } from '../occupancy.js';

/** A process that takes jobs. */
export interface LiveWorker {
  id: number;
  host: string;
  pid: number;
  tasks: string[];
  startedAt: Date;
  /** Since its last heartbeat. */
  silentMs: number;
  /** Whether it has a listening connection. Without one it finds jobs by polling. */
  listening: boolean;
  /** As of that heartbeat. Null for a process of release 0.1.0. */
  pools: PoolUse[] | null;
}

/** Lists the workers, less any that died with nobody left to declare it. */
export const liveWorkers = new Statement<object, LiveWorker>(
  'live-workers',
  ({ schema }) => `
  select id, host, pid, to_json(tasks) as tasks, pools, started_at as "startedAt",
    -${millisUntil('heartbeat_at')} as "silentMs", lock_key is not null as listening
  from ${schema}.workers where not dead and not ${looksDead}
  order by host, pid, id`,
);
