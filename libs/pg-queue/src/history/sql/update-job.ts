import { millis } from '../../database/statement.js';
import { Change } from './change-jobs.js';

/** What is left out stays as it is. */
export interface NewValues {
  /** JSON text. */
  newPayload?: string;
  priority?: number;
  delayMs?: number;
  /** In ISO 8601. */
  runAt?: string;
}

const RUN_AT = `coalesce($runAt::timestamptz, now() + ${millis('$delayMs')})`;

/** Edits a job that no handler has, and that may still run. */
export const updateJob = new Change<NewValues>(
  'update-job',
  { states: ['pending', 'failed', 'cancelled'] },
  ({ schema }) => `
    update ${schema}.jobs job
    set payload = coalesce($newPayload::text::jsonb, job.payload),
      bytes = coalesce(octet_length($newPayload::text) + coalesce(octet_length(job.metadata::text), 0), job.bytes),
      priority = coalesce($priority::integer, job.priority),
      run_at = coalesce(${RUN_AT}, job.run_at), due = coalesce(${RUN_AT} <= now(), job.due)`,
);
