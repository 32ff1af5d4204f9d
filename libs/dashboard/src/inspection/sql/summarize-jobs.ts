import type { Job } from '../../../../pg-queue/src/index.js';
import { Statement, matches } from '../../../../pg-queue/src/internal.js';
import type { FilterParams } from '../../../../pg-queue/src/internal.js';

/** Heavier jobs are listed without their payload, so that a page stays light whatever it lists. */
const LIGHT_BYTES = 4000;

/** As much of a job as a line in a list can show. */
export interface JobSummary<Payload = unknown> extends Pick<
  Job,
  'id' | 'task' | 'state' | 'group' | 'attempt' | 'createdAt' | 'runAt' | 'startedAt' | 'finishedAt'
> {
  /** Whether the payload was left unread. */
  heavy: boolean;
  payload: Payload;
  /** Of the payload and the metadata. */
  bytes: number;
  /** The start of the latest error's message. */
  error: string | null;
}

/** Lists the jobs that match a filter, newest first. */
export function summarizeJobs(
  filter: FilterParams,
): Statement<FilterParams & { limit: number }, JobSummary<string | null>> {
  return new Statement(
    'summarize-jobs',
    ({ schema }) => `
    select id, task, state, group_key as "group", attempt, bytes, created_at as "createdAt",
      run_at as "runAt", started_at as "startedAt", finished_at as "finishedAt",
      bytes > ${LIGHT_BYTES} as heavy, case when bytes <= ${LIGHT_BYTES} then payload end as payload,
      left(errors -> -1 ->> 'message', 200) as error
    from ${schema}.jobs job where ${matches(filter)}
    order by id desc limit $limit::integer`,
  );
}
