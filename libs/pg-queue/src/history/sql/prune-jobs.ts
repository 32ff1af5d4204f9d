import { Statement, millis } from '../../database/statement.js';
import type { FinalState } from '../../jobs/job.js';

/** The jobs that are kept equally long. */
export interface Sweep {
  state: FinalState;
  retentionMs: number;
  tasks: string[];
  /** Whether it is for those tasks, or for all others. */
  listed: boolean;
}

interface Row {
  count: number;
  reached: string | null;
  /** After the last batch, the next sweep need look no further back than this. */
  resumeAt: string;
}

interface Params extends Sweep {
  /** Where the last batch ended, so that this one does not walk over its dead index entries. */
  from: string;
  limit: number;
}

/** Deletes one batch of expired jobs. A watched job stays long enough for its watchers to read it. */
export const pruneJobs = new Statement<Params, Row>(
  'prune-jobs',
  ({ schema }) => `
  with expired as materialized (
    select ctid from ${schema}.jobs
    where final_state = $state and finished_at >= $from::timestamptz
      and finished_at < now() - ${millis('$retentionMs')}
      and (select set_config('nest_pg_queue.pruning', 'on', true)) = 'on'
      and (task = any ($tasks::text[])) = $listed::boolean
      and (not watched or finished_at < now() - interval '10 seconds')
    order by finished_at limit $limit::integer
    for update skip locked
  ),
  deleted as (
    delete from ${schema}.jobs where ctid = any (array(select ctid from expired)) returning finished_at
  )
  select count(*)::integer as count, max(finished_at)::text as reached,
    (now() - ${millis('$retentionMs')} - interval '1 minute')::text as "resumeAt"
  from deleted`,
);
