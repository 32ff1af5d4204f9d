import { Statement } from '../../database/statement.js';
import { STORED_JOB, jobHasId } from '../../jobs/sql/fragments.js';
import type { StoredJob } from '../../jobs/stored-job.js';

interface Row {
  id: string;
  /** Changes with each write to the row. Null if the job is gone. */
  version: string | null;
  watched: boolean | null;
  job: StoredJob;
}

/** Reads those of the jobs that are not at the version that the caller knows. */
export const readWatched = new Statement<{ ids: string; versions: string[] }, Row>(
  'read-watched',
  ({ schema }) => `
  select known.id, job.xmin::text as version, job.watched, ${STORED_JOB} as job
  from unnest($ids::bigint[], $versions::text[]) known (id, version)
  left join ${schema}.jobs job on ${jobHasId('known.id')}
  where job.xmin::text is distinct from known.version`,
);
