import { Statement, millisUntil } from '../../database/statement.js';
import type { JobError, JobState } from '../../jobs/job.js';
import { CHILDREN_DECIDED, RESULT_BYTES, stepHasKey, stepRecord } from './fragments.js';
import type { StepRow } from './fragments.js';

/** How a child ended. */
export interface ChildEnd {
  index: number;
  id: string;
  /** Null if it was deleted first. */
  state: JobState | null;
  /** JSON text. */
  result: string | null;
  error: Omit<JobError, 'at'> | null;
  endedInMs: number;
}

const CHILD_END = `json_build_object('index', index, 'id', child_id::text, 'state', ended.state,
  'result', ended.result::text, 'error', ended.error, 'endedInMs', ${millisUntil('ended_at')})`;

/** The most that one page of results may weigh, beyond its first. */
const PAGE_BYTES = 4 * 1024 * 1024;

/** Reads steps anew. Where children have decided one, it gives the first that failed, or else the last. */
export const lookAtChildren = new Statement<
  { entries: string },
  StepRow & { deciding: ChildEnd | null }
>('look-at-children', ({ schema }) => {
  const first = (where: string, order: string): string => `(select ${CHILD_END} from (
      select * from ${schema}.child_results ended where job_id = step.job_id and ended.step = step.number and ${where}
      order by ${order} limit 1) ended)`;
  return `
    select entry.id, ${stepRecord('now()')} as step, case when not ${CHILDREN_DECIDED} then null
      when step.fails_fast and step.failed > 0 then ${first(`ended.state is distinct from 'completed'`, 'ended_at, index')}
      else ${first('true', 'index desc')} end as deciding
    from json_to_recordset($entries::json) as entry (id bigint, number integer), ${schema}.steps step
    where ${stepHasKey('entry.id', 'entry.number')}`;
});

/** Reads one page of a step's children, from an index on. */
export const readChildren = new Statement<
  { id: string; number: number; from: number },
  { child: ChildEnd }
>(
  'read-children',
  ({ schema }) => `
  select ${CHILD_END} as child from (
    select *, sum(${RESULT_BYTES}) over (order by index rows between unbounded preceding and 1 preceding) as ahead
    from (
      select * from ${schema}.child_results where job_id = $id and step = $number and index >= $from order by index limit 1000
    ) page
  ) ended where coalesce(ahead, 0) < ${PAGE_BYTES} order by index`,
);
