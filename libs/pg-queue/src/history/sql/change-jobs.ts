import type { SchemaNames } from '../../database/schema-names.js';
import { Statement } from '../../database/statement.js';
import type { JobState } from '../../jobs/job.js';
import { SNAPSHOT } from '../../jobs/sql/fragments.js';
import type { StoredJob } from '../../jobs/stored-job.js';
import { matches } from './job-filter.js';
import type { FilterParams } from './job-filter.js';

/** A change that users ask for. It writes the rows in `chosen`, and returns them with their old state. */
export interface BulkChange {
  /** The states that it applies to. */
  states: readonly JobState[];
  write(names: SchemaNames): string;
}

interface Params extends FilterParams {
  limit: number;
  snapshots: boolean;
}

/** One changed job. */
export interface ChangedJob {
  id: string;
  task: string;
  was: JobState;
  watched: boolean;
  snapshot: StoredJob | null;
}

/** Applies a change to one batch of the jobs that match a filter, newest first. */
export function changeJobs(
  change: BulkChange,
  filter: FilterParams,
): Statement<Params, ChangedJob> {
  return new Statement(
    'change-jobs',
    (names) => `
    with chosen as materialized (
      select id, state from ${names.schema}.jobs job
      where ${matches(filter)}
      order by id desc limit $limit::integer
      for no key update
    ),
    changed as (${change.write(names)})
    select id, task, was, ${SNAPSHOT} as snapshot, watched
    from changed job order by id desc`,
  );
}
