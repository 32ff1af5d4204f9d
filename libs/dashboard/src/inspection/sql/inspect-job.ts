import {
  IS_TROUBLED,
  PHASE,
  STORED_JOB,
  Statement,
  kindOfError,
} from '../../../../pg-queue/src/internal.js';
import type { JobPhase, StoredJob } from '../../../../pg-queue/src/internal.js';

/** A heavier payload is no matter for a text field. */
export const MAX_EDITED_BYTES = 100_000;

/** What a job's row tells beyond a `Job`. */
export interface JobExtras {
  phase: JobPhase | null;
  /** Null if neither the job nor any worker has said. */
  maxAttempts: number | null;
  /** As `host:pid`: the process that runs it, or else the one that ended its latest attempt. */
  process: string | null;
  uniqueKey: string | null;
  expiresAt: Date | null;
  /** Of its latest error, if it has failed or will be retried. */
  errorKind: string | null;
  /** The payload as it is stored, indented. Null unless it was asked for and is light enough. */
  editable: string | null;
  /** Whether it has recorded a step. */
  hasSteps: boolean;
  /** The step of the workflow that made it, unless that is gone, and its index among the step's children. */
  origin: { task: string; name: string; place: number; kind: string; index: number } | null;
}

/** Reads one job for its page. */
export const inspectJob = new Statement<
  { id: string; editing: boolean },
  JobExtras & { job: StoredJob }
>(
  'inspect-job',
  ({ schema }) => `
  select ${STORED_JOB} as job, ${PHASE} as phase,
    coalesce(max_attempts, (
      select (policy ->> 'maxAttempts')::numeric from ${schema}.controls where task = job.task and group_key = ''
    ))::float8 as "maxAttempts",
    case when state = 'running' then (select host || ':' || pid from ${schema}.workers where id = job.worker_id)
      else ran_by end as process,
    coalesce(given_key, unique_key) as "uniqueKey",
    case when state = 'pending' and attempt = 0 then expires_at end as "expiresAt",
    case when ${IS_TROUBLED} then ${kindOfError('errors -> -1')} end as "errorKind",
    case when $editing::boolean and octet_length(payload::text) <= ${MAX_EDITED_BYTES}
      then jsonb_pretty(payload) end as editable,
    exists (select from ${schema}.steps where job_id = job.id) as "hasSteps",
    (select json_build_object('task', (select task from ${schema}.jobs where id = job.parent_id), 'name', name,
        'place', number + 1, 'kind', kind, 'index', job.parent_index)
      from ${schema}.steps where job_id = job.parent_id and number = job.parent_step) as origin
  from ${schema}.jobs job where id = $id::bigint`,
);
