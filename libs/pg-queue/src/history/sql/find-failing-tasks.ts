import type { SchemaNames } from '../../database/schema-names.js';
import { Statement } from '../../database/statement.js';
import type { ErrorReport } from '../../jobs/job.js';
import { isCounted, outcomesSince } from './counted.js';

/** Fewer failures than this may be bad payloads or bad luck, and fewer completions no recovery. */
const TELLING = 10;

/** How many failed attempts tell of a task with few jobs, such as a nightly one. */
const TELLING_OF_FEW = 5;

/** How many of the newest final failures are read. */
const MOST_FAILED = 10_000;

/** How many of a task's latest errors are compared. They are large, and may be stored out of line. */
const ERROR_SAMPLE = 100;

/** A task that needs somebody's attention. */
export interface FailingTask {
  task: string;
  /** Its jobs whose latest attempt failed, and that will run again. */
  retrying: number;
  /** Those that failed for good in the last hour. */
  failed: number;
  /** The commonest of their latest errors, unless none of those jobs is kept. */
  error: ErrorReport | null;
  /** The attempts that ended in the last five minutes, and those of them that failed. */
  attempts: number;
  failures: number;
}

/** From the finest totals that reach back so far, and from the start of the step that holds the time. */
function completedSince(names: SchemaNames, time: string, only = 'true'): string {
  const seconds = `(case when ${time} > now() - interval '5 minutes' then 5
    when ${time} > now() - interval '1 hour' then 60 else 1800 end)`;
  const from = `date_bin(${seconds} * interval '1 second', ${time}, 'epoch')`;
  return `(select coalesce(sum(jobs), 0)::float8 from (${outcomesSince(names, seconds, from)}) outcomes
    where task = summed.task and outcome = 'completed' and ${only})`;
}

/** Selects how each task's attempts ended in the last five minutes. */
function recentAttempts(names: SchemaNames): string {
  const upToNow = (outcomes: string): string =>
    `coalesce(sum(sum(jobs) filter (where outcome in (${outcomes})))
      over (partition by task order by since desc), 0)::float8`;
  // Every stretch up to now counts, or a busy task's good minutes would hide the start of an outage.
  return `select task, max(completed + failures) as attempts, max(failures) as failures, max(final) as final,
      bool_or(failures >= greatest(${TELLING}, completed / 4)) as surging,
      coalesce(max(completed) filter (where failures = 0), 0) as completed_after
    from (
      select task, ${upToNow(`'completed'`)} as completed, ${upToNow(`'retried', 'failed'`)} as failures,
        ${upToNow(`'failed'`)} as final
      from (${outcomesSince(names, '5', `now() - interval '5 minutes'`)}) outcomes group by task, since
    ) stretches group by task`;
}

/**
 * Tells an outage from the occasional failure of a healthy task, the worst first, for the dashboard and
 * the command alike. It looks at jobs, since long backoffs leave a stretch of time empty, and at the
 * latest attempts, since a short retention leaves nothing of failed jobs but their number.
 *
 * It reads the unfinished jobs and the latest failures, and takes completions from the totals. Until
 * those include the time before the upgrade, it leaves out the failures of that time too.
 */
export const findFailingTasks = new Statement<object, FailingTask>(
  'find-failing-tasks',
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
        percentile_disc(0.5) within group (order by at) as middle, max(at) as last, min(created_at) as enqueued,
        (array_agg(id order by at desc))[1:${ERROR_SAMPLE}] as latest
      from troubled
      where ${isCounted(names)} or at >= (select applied_at from ${schema}.migrations where version = 2)
      group by task
    ),
    judged as (
      select task, coalesce(retrying, 0) as retrying, coalesce(failed, 0) as failed, latest,
        coalesce(recent.attempts, 0) as attempts, coalesce(failures, 0) as failures,
        greatest(failed, final) as given_up,
        surging or case when retrying + failed >= ${TELLING}
          then retrying + failed > ${completedSince(names, 'middle')}
          else summed.attempts >= ${TELLING_OF_FEW} and ${completedSince(names, 'enqueued')} = 0 end as broken,
        case when failures > 0 then completed_after
          else ${completedSince(names, 'last', 'since > last')} end as completed_after
      from summed full join (${recentAttempts(names)}) recent using (task)
    )
    select task, retrying, failed, attempts, failures,
      (select error::json from (select errors -> -1 as error, id from ${schema}.jobs where id = any (latest) offset 0) sample
        order by count(*) over (partition by error ->> 'name', error ->> 'message') desc, id desc limit 1) as error
    from judged where broken and (retrying > 0 or completed_after < least(${TELLING}, given_up))
    order by retrying + greatest(failed, failures) desc, task`;
  },
);
