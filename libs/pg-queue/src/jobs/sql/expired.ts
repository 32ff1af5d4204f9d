import type { SchemaNames } from '../../database/schema-names.js';
import { expiredAt } from './fragments.js';

/** Selects the jobs that are to be cancelled for their `expireIn`, through the index for that. */
export function expiredJobs({ schema }: SchemaNames): string {
  return `select id from ${schema}.jobs
    where ${expiredAt('now()')} and finished_at is null and state = 'pending' order by expires_at`;
}
