import { Change } from './change-jobs.js';

/**
 * The assignments that cancel the row `job`. A running job keeps its claim number, from which its
 * worker learns that it was cancelled rather than taken over.
 */
export const CANCEL = `state = 'cancelled', final_state = 'cancelled', finished_at = now(), worker_id = null,
  unique_key = null, expires_at = null, claim = job.claim + (job.state = 'pending')::integer`;

/** Cancels jobs that have not ended. */
export const cancelJobs = new Change(
  'cancel-jobs',
  { states: ['pending', 'running'] },
  ({ schema }) => `update ${schema}.jobs job set ${CANCEL}`,
);

/** The same for children, unless their parent has been retried meanwhile and wants them again. */
export const cancelOrphans = new Change(
  'cancel-orphans',
  cancelJobs.appliesTo,
  ({ schema }) => `update ${schema}.jobs job set ${CANCEL}`,
  ({ schema }) => `not exists (
    select from ${schema}.jobs parent where parent.id = job.parent_id and parent.state <> 'cancelled' offset 0)`,
);
