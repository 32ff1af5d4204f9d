import {
  IS_TROUBLED,
  PHASE,
  Statement,
  isBuilt,
  kindOfError,
} from '../../../../pg-queue/src/internal.js';
import type { ErrorReport } from '../../../../pg-queue/src/internal.js';
import { askedTasks, newestJobs } from './newest-jobs.js';
import type { Sample } from './newest-jobs.js';

/** How many of a task's jobs that wait for a retry are looked at, of the due ones and of the others. */
export const RETRY_SAMPLE = 1000;

/** The jobs of one task whose latest errors are of one kind. */
export interface ErrorGroup {
  task: string;
  kind: string;
  /** The latest of those errors, and its job. */
  error: ErrorReport;
  id: string;
  /** Jobs that will run again, and those of them whose backoff has not ended. */
  pending: number;
  backingOff: number;
  failed: number;
  /** Jobs that will run again, or failed in the last five minutes. */
  current: number;
  firstSeen: Date;
  lastSeen: Date;
  /** Whether the task has more such jobs than were looked at, which makes that count a lower bound. */
  morePending: boolean;
  moreFailed: boolean;
  /** Whether a job has dropped earlier errors, which may have been of this kind too. */
  forgetful: boolean;
}

const COLUMNS = `id, state, attempt, errors, ${PHASE} as phase`;

/** Groups a bounded number of each task's troubled jobs, those that matter most now first. */
export const groupErrors = new Statement<Sample, ErrorGroup>('group-errors', (names) => {
  const pending = (lane: string): string => `(
    select ${COLUMNS} from ${names.schema}.jobs job
    where task = asked.task and ${lane} and finished_at is null and ${IS_TROUBLED} limit ${RETRY_SAMPLE})`;
  return `
  with seen as materialized (
    select asked.task, id, state, phase, kind, error - 'stack' as error, (error ->> 'at')::timestamptz as last_at,
      -- The failures of a workflow's steps spend none of its attempts.
      attempt > jsonb_array_length(kept) or attempt < jsonb_array_length(kept) and kept -> 9 is not null as forgetful,
      -- Equal messages spare most jobs the working out of a second kind.
      (select (earlier ->> 'at')::timestamptz from jsonb_array_elements(kept) earlier
        where case when earlier - '{at,attempt,stack}'::text[] = error - '{at,attempt,stack}'::text[] then true
          else ${kindOfError('earlier')} = kind end limit 1) as first_at
    from ${askedTasks(names, 'failed')},
      lateral (${newestJobs(names, COLUMNS)} union all ${pending('due')} union all ${pending('not due')}) job,
      -- Each use of the column itself would unpack it again.
      lateral (select errors || '[]' as kept offset 0) unpacked,
      lateral (select kept -> -1 as error offset 0) latest,
      lateral (select ${kindOfError('error')} as kind offset 0) sorted
  ),
  bounds as materialized (
    select task, count(*) filter (where state = 'pending') >= ${RETRY_SAMPLE} as more_pending,
      count(*) filter (where state = 'failed') >= $size or not ${isBuilt(names, 'jobs_by_task')} as more_failed
    from seen group by task
  )
  select task, kind, to_json((array_agg(error order by last_at desc, id desc))[1]) as error,
    (array_agg(id order by last_at desc, id desc))[1] as id,
    count(*) filter (where state = 'pending')::integer as pending,
    count(*) filter (where phase = 'retrying')::integer as "backingOff",
    count(*) filter (where state = 'failed')::integer as failed,
    count(*) filter (where state = 'pending' or last_at > now() - interval '5 minutes')::integer as current,
    min(first_at) as "firstSeen", max(last_at) as "lastSeen", bool_or(forgetful) as forgetful,
    (select more_pending from bounds where task = seen.task) as "morePending",
    (select more_failed from bounds where task = seen.task) as "moreFailed"
  from seen where last_at is not null group by task, kind
  order by current desc, count(*) desc, task, kind`;
});
