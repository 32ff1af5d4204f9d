import { Statement } from '../../../database/statement.js';
import { SNAPSHOT } from '../../../jobs/sql/fragments.js';
import type { StoredJob } from '../../../jobs/stored-job.js';
import { CHILD, TALLIES_ITSELF, tally, tellParents } from './fragments.js';

interface Params {
  ids: string;
  /** JSON: the result by job id, for those that have one. Null if there is none. */
  results: string | null;
  snapshots: boolean;
  process: string;
}

interface Row {
  count: number;
  snapshots: StoredJob[] | null;
  /** The ids of those that are watched. */
  watched: string[] | null;
}

/**
 * Completes jobs that succeeded under their first claim. This is the busiest write, so it is one pass
 * over the primary key with no join. If the count falls short or a row is locked, `settleJobs` sorts
 * the batch out.
 */
const complete = (name: string, ofChildren: boolean): Statement<Params, Row> =>
  new Statement(
    name,
    (names) => `
  with completed as (
    update ${names.schema}.jobs job
    set state = 'completed', final_state = 'completed', finished_at = now(),
      worker_id = null, unique_key = null, ran_by = $process,
      result = case when $results::jsonb is not null then $results -> id::text end
    where id = any ($ids::bigint[]) and state = 'running' and claim = 1 and ${TALLIES_ITSELF}
    returning task, 'completed' as outcome, ${ofChildren ? `${CHILD},` : ''} ${SNAPSHOT} as snapshot, case when watched then id end as watched_id
  ),
  tallied as (${tally(names, 'completed')})
  ${ofChildren ? `, ${tellParents(names, 'completed')}` : ''}
  select count(*)::integer as count, json_agg(snapshot) filter (where $snapshots) as snapshots,
    json_agg(watched_id::text) filter (where watched_id is not null) as watched
  from completed`,
  );

/** For a batch in which no job has a parent, and which so pays nothing for workflows. */
export const completeJobs = complete('complete-jobs', false);

/** For any other. */
export const completeChildren = complete('complete-children', true);
