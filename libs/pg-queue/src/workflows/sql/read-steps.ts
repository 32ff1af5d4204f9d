import { Statement } from '../../database/statement.js';
import { jobHasId } from '../../jobs/sql/fragments.js';
import { CLOCK, RESULT_BYTES, stepRecord } from './fragments.js';
import type { StepRecord } from './fragments.js';

/** All that one workflow has recorded. */
export interface Recorded {
  id: string;
  steps: StepRecord[];
  /** `runNow` has cut short the backoff that it waited for. */
  hurried: boolean;
  /** It has been given a new time since steps were blamed for its failure, so that was recorded. */
  requeued: boolean;
}

/** A batch ends with the workflow that takes it past this weight. */
const MAX_BYTES = 8 * 1024 * 1024;

/** Reads the steps of the first of these workflows, and of as many others as are light enough. */
export const readSteps = new Statement<{ ids: string }, Recorded>(
  'read-steps',
  ({ schema }) => `
  with weighed as materialized (
    select id, sum(bytes) over (order by place) - bytes as ahead
    from unnest($ids::bigint[]) with ordinality asked (id, place), lateral (
      select coalesce(sum(300 + ${RESULT_BYTES}), 0) as bytes from ${schema}.steps where job_id = asked.id) own
  )
  select weighed.id, coalesce(own.steps, '[]') as steps,
    coalesce(job.phase = 'retrying' and job.run_at < own.first_retry and not own.on_time, false) as hurried,
    coalesce(job.run_at >= own.blamed_at, false) as requeued
  from weighed left join ${schema}.jobs job on ${jobHasId('weighed.id')}, lateral (
    select json_agg(${stepRecord(CLOCK)}) as steps,
      min(wake_at) filter (where kind = 'step' and step.state = 'open') as first_retry,
      min(wake_at) filter (where redo) as blamed_at,
      bool_or(wake_at = job.run_at) as on_time
    from ${schema}.steps step where job_id = weighed.id
  ) own
  where ahead < ${MAX_BYTES}`,
);
