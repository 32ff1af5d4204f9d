import { Statement, isCounted, outcomesSince } from '../../../pg-queue/src/internal.js';
import type { ErrorReport, SchemaNames } from '../../../pg-queue/src/internal.js';

/** How many of the newest final failures are read. */
const MOST_FAILED = 10_000;

/** How many of a task's latest errors are compared. They are large, and may be stored out of line. */
const ERROR_SAMPLE = 100;

/** A task with jobs whose latest attempt failed. */
export interface TroubledTask {
  task: string;
  /** Those that will run again. */
  retrying: number;
  /** Those that failed for good in the last hour. */
  failed: number;
  /** The failed attempts of both kinds of job. */
  attempts: number;
  /** Jobs of the task that completed while the later half of those failed, or since. */
  completedMeanwhile: number;
  /** And since the first of those was enqueued. */
  completedSinceEnqueue: number;
  /** The commonest of their latest errors. */
  error: ErrorReport;
}

/** From the finest totals that reach back so far, and from the start of the step that holds the time. */
function completedSince(names: SchemaNames, time: string): string {
  const seconds = `(case when ${time} > now() - interval '5 minutes' then 5
    when ${time} > now() - interval '1 hour' then 60 else 1800 end)`;
  const from = `date_bin(${seconds} * interval '1 second', ${time}, 'epoch')`;
  return `(select coalesce(sum(jobs), 0)::float8 from (${outcomesSince(names, seconds, from)}) outcomes
    where task = summed.task and outcome = 'completed')`;
}

/**
 * Looks at jobs rather than at a fixed stretch of time, which long backoffs leave empty. It reads the
 * unfinished ones and the latest failures, and takes completions from the totals. Until those include
 * the time before the upgrade, it leaves out the failures of that time too.
 */
export const findTroubledTasks = new Statement<object, TroubledTask>(
  'find-troubled-tasks',
  (names, { schema } = names) => {
    // A workflow whose step backs off has spent the step's attempts, and none of its own.
    const columns = `id, task, state, created_at, coalesce(finished_at, started_at) as at,
      case when phase = 'retrying' and finished_at is null
        then (select coalesce(max(attempt), 0) from ${schema}.steps where job_id = jobs.id and state = 'open')
        else attempt - (state = 'running')::integer end as attempts`;
    const retrying = `finished_at is null and errors is not null
      and coalesce(phase = 'retrying', attempt > (state = 'running')::integer)`;
    return `
    with troubled as (
      select ${columns} from ${schema}.jobs where due and ${retrying}
      union all
      select ${columns} from ${schema}.jobs where not due and ${retrying}
      union all
      (select ${columns} from ${schema}.jobs
        where final_state = 'failed' and finished_at > now() - interval '1 hour' and errors is not null
        order by finished_at desc limit ${MOST_FAILED})
    ),
    summed as materialized (
      select task, count(*) filter (where state <> 'failed')::float8 as retrying,
        count(*) filter (where state = 'failed')::float8 as failed, sum(attempts)::float8 as attempts,
        percentile_disc(0.5) within group (order by at) as middle, min(created_at) as enqueued,
        (array_agg(id order by at desc))[1:${ERROR_SAMPLE}] as latest
      from troubled
      where ${isCounted(names)} or at >= (select applied_at from ${schema}.migrations where version = 2)
      group by task
    )
    select task, retrying, failed, attempts,
      ${completedSince(names, 'middle')} as "completedMeanwhile",
      ${completedSince(names, 'enqueued')} as "completedSinceEnqueue",
      (select error::json from (select errors -> -1 as error, id from ${schema}.jobs where id = any (latest) offset 0) sample
        order by count(*) over (partition by error ->> 'name', error ->> 'message') desc, id desc limit 1) as error
    from summed order by retrying + failed desc, task`;
  },
);
