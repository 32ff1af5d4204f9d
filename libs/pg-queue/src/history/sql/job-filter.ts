import { isFinal } from '../../jobs/job.js';
import type { JobState } from '../../jobs/job.js';

/** A checked filter. A part that is left out matches everything. */
export interface FilterParams {
  id?: string;
  before?: string;
  tasks?: string[];
  states?: JobState[];
  group?: string;
  /** JSON texts, one of which the job's metadata must contain. */
  metadata?: string[];
}

const CONDITIONS: Record<keyof FilterParams, string> = {
  id: 'job.id = $id',
  before: 'job.id < $before',
  tasks: 'job.task = any ($tasks)',
  states: 'job.state = any ($states)',
  group: 'job.group_key = $group',
  metadata: `coalesce(job.metadata, '{}') @> any ($metadata)`,
};

/** SQL for whether the row `job` matches. Its parameters are the filter's own keys. */
export function matches(filter: FilterParams): string {
  const keys = Object.keys(CONDITIONS) as (keyof FilterParams)[];
  const conditions = keys.filter((key) => filter[key] !== undefined).map((key) => CONDITIONS[key]);
  // state itself is not indexed, so it is repeated in the terms of the partial indexes.
  if (filter.states?.every(isFinal)) conditions.push('job.final_state = any ($states)');
  else if (filter.states && !filter.states.some(isFinal)) {
    conditions.push('job.finished_at is null and (job.due or not job.due)');
  }
  return conditions.join(' and ') || 'true';
}
