import type { JobPhase, JobState } from '../../jobs/job.js';
import { PHASE } from '../../jobs/sql/fragments.js';
import { IS_TROUBLED, kindOfError } from './error-kind.js';

/** A checked filter. A part that is left out matches everything. */
export interface FilterParams {
  tasks?: string[];
  states?: JobState[];
  phases?: JobPhase[];
  group?: string;
  uniqueKey?: string;
  parents?: string[];
  /** The number of the parent's step. */
  parentStep?: number;
  /** JSON texts, one of which the job's metadata must contain. */
  metadata?: string[];
  payload?: string[];
  error?: string;
  /** Text, in any case, anywhere in the payload's JSON. Only the dashboard gives this and the next. */
  payloadText?: string;
  /** Matches jobs that have failed or will be retried, by the `kindOfError` of their latest. */
  errorKind?: string;
  /** Times in ISO 8601. */
  since?: string;
  until?: string;
}

/** A job from before `given_key` has its key only while it holds it. */
export const KEY = 'coalesce(job.given_key, job.unique_key)';

/** Each part's type and condition, the cheap ones first. */
const CONDITIONS: Record<keyof FilterParams, [type: string, condition: string]> = {
  tasks: ['text[]', 'job.task = any ($tasks)'],
  states: ['text[]', 'job.state::text = any ($states)'],
  phases: ['text[]', `${PHASE} = any ($phases)`],
  group: ['text', 'job.group_key = $group'],
  uniqueKey: ['text', `${KEY} = $uniqueKey`],
  parents: ['bigint[]', 'job.parent_id = any ($parents)'],
  parentStep: ['integer', 'job.parent_step = $parentStep'],
  since: ['timestamptz', 'job.created_at >= $since'],
  until: ['timestamptz', 'job.created_at < $until'],
  metadata: ['jsonb[]', 'job.metadata @> any ($metadata)'],
  payload: ['jsonb[]', 'job.payload @> any ($payload)'],
  payloadText: ['text', 'strpos(lower(job.payload::text), lower($payloadText)) > 0'],
  error: [
    'text',
    `job.errors is not null and exists (
      select from jsonb_path_query(job.errors -> -1, 'strict $.** ? (exists (@.message))') part
      where strpos(lower(concat(part ->> 'name', ': ', part ->> 'message', ' ', part ->> 'code')), lower($error)) > 0)`,
  ],
  errorKind: [
    'text',
    `${IS_TROUBLED} and $errorKind = (select ${kindOfError('error')} from (select job.errors -> -1 as error offset 0) latest)`,
  ],
};

/**
 * Whether the row `job` matches. Its parameters are the filter's own keys. No index serves it, so
 * that each statement decides for itself how it reaches the rows.
 */
export const MATCHES = `case ${Object.entries(CONDITIONS)
  .map(
    ([key, [type, test]]) =>
      `when $${key}::${type} is not null and (${test}) is not true then false`,
  )
  .join('\n  ')} else true end`;
