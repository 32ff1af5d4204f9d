import { Statement } from '../../../database/statement.js';
import { jobHasId } from '../../../jobs/sql/fragments.js';

/** Stores the progress of many attempts, fenced by their claims. It gives the jobs that were not locked. */
export const saveProgress = new Statement<
  { ids: string; claims: string; values: string[] },
  { id: string; watched: boolean }
>(
  'save-progress',
  (names) => `
  with locked as materialized (
    select latest.* from unnest($ids::bigint[], $claims::integer[], $values::jsonb[]) latest (id, claim, value)
    cross join lateral (
      select from ${names.schema}.jobs where id = latest.id and claim = latest.claim and state = 'running'
      for no key update skip locked
    ) job
  )
  update ${names.schema}.jobs job set progress = locked.value
  from locked where ${jobHasId('locked.id')}
  returning job.id, job.watched`,
);
