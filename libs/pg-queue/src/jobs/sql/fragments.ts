/** The row `job` as a `StoredJob`. */
export const STORED_JOB = `json_build_object(
  'id', job.id::text, 'task', job.task, 'state', job.state, 'payload', job.payload::text,
  'result', job.result::text, 'progress', job.progress::text, 'metadata', job.metadata::text,
  'priority', job.priority, 'group', job.group_key, 'parentId', job.parent_id::text, 'attempt', job.attempt,
  'errors', job.errors::text, 'createdAt', job.created_at, 'runAt', job.run_at,
  'startedAt', job.started_at, 'finishedAt', job.finished_at)`;

/** The row `job` as a `StoredJob` if `$snapshots` asks for it, else null. */
export const SNAPSHOT = `case when $snapshots::boolean then ${STORED_JOB} end`;

/**
 * Joins the row `job` on its id. With a plain `=`, a plan made while the table was empty may read
 * the whole primary key and keep doing so. This form can only be a lookup.
 */
export function jobHasId(id: string): string {
  return `job.id = any (array[${id}])`;
}

/** The `JobPhase` of the row `job`, or null unless it is pending. */
export const PHASE = `case when job.state <> 'pending' then null
  when job.due or job.run_at <= now() then 'due'
  else coalesce(job.phase, case when job.attempt > 0 then 'retrying' else 'scheduled' end) end`;

/** Whether a pending job has missed its `expireIn` at a time, and so must not start. */
export function expiredAt(time: string): string {
  return `expires_at <= ${time} and attempt = 0`;
}

/** The errors of the row `job` with one more, a `StoredError` as jsonb. The latest ten are kept. */
export function withError(error: string): string {
  return `jsonb_path_query_array(
    coalesce(job.errors, '[]') || (${error} || jsonb_build_object('attempt', job.attempt, 'at', now())),
    '$[last - 9 to last]')`;
}

/** The assignments that take the row `job` from its worker, as if that attempt had never begun. */
export const TAKE_BACK = `worker_id = null, claim = job.claim + 1, attempt = job.attempt - 1,
  started_at = case when job.attempt > 1 then job.started_at end`;

/**
 * Whether a row of `workers` belongs to a dead process. The server frees a process's lock when its
 * connection closes, so a free lock and a few missed heartbeats are proof enough. With the lock held
 * (a busy event loop, a partition) or without one (a pooler), only the lease tells.
 */
export const looksDead = `case
  when heartbeat_at < now() - lease then true
  when heartbeat_at < now() - interval '4 seconds' and lock_key is not null
    then pg_try_advisory_xact_lock_shared(lock_key)
  else false end`;
