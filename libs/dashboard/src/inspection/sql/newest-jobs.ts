import { MAX_ID, isBuilt } from '../../../../pg-queue/src/internal.js';
import type { SchemaNames } from '../../../../pg-queue/src/internal.js';

/** Which tasks to look at, and at how many jobs of each at most. */
export interface Sample {
  tasks: string[];
  size: number;
}

/** For FROM: a row `asked` for each of `$tasks`. Its state is no constant, so that only one index suits. */
export function askedTasks({ schema }: SchemaNames, state: 'completed' | 'failed'): string {
  return `(select unnest($tasks::text[]) as task, '${state}'::${schema}.job_state as outcome offset 0) asked`;
}

/**
 * Selects columns of the newest `$size` jobs of the task and the state in `asked`. Until the index for
 * that is built, it gives the task's share of the `$size` jobs that ended last.
 */
export function newestJobs(names: SchemaNames, columns: string): string {
  const built = isBuilt(names, 'jobs_by_task');
  return `(
    select ${columns} from ${names.schema}.jobs job
    where ${built} and task = asked.task and final_state >= asked.outcome and (final_state, id) < (asked.outcome, ${MAX_ID})
    order by final_state desc, id desc limit $size::integer
  ) union all (
    select ${columns} from (
      select * from ${names.schema}.jobs where not ${built} and final_state = asked.outcome
      order by finished_at desc limit $size::integer
    ) job where task = asked.task
  )`;
}
