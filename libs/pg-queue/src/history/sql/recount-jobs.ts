import type { SchemaNames } from '../../database/schema-names.js';
import { isCounted } from './counted.js';

/** Keeps folds, and other recounts, away until the transaction ends. */
export const lockTotals = ({ unquoted }: SchemaNames): string => `
  set local lock_timeout = 0;
  select pg_advisory_xact_lock(hashtextextended('nest-pg-queue totals ${unquoted}', 0))`;

/**
 * Counts all finished jobs anew, unless somebody just has. A tally commits with the change that it
 * counts, so one snapshot sees both or neither: the tallies that it replaces are exactly those of the
 * jobs that it reads. It locks no job. Counts of retried attempts stay, since no job's row has them.
 */
export const recountJobs = (names: SchemaNames, { schema } = names): string => `
  with needed as materialized (select where not ${isCounted(names)}),
  totals as (delete from ${schema}.totals where exists (select from needed) and outcome <> 'retried'),
  tallies as (delete from ${schema}.tallies where exists (select from needed) and outcome <> 'retried')
  insert into ${schema}.tallies (task, outcome, at, jobs)
  select task, final_state::text, date_bin(
    case when finished_at > now() - interval '6 minutes' then interval '5 seconds'
      when finished_at > now() - interval '62 minutes' then '1 minute'
      when finished_at > now() - interval '31 hours' then '30 minutes' end, finished_at, 'epoch'), count(*)
  from ${schema}.jobs where final_state is not null and exists (select from needed) group by 1, 2, 3
  union all select '', 'counted', null, 1 from needed`;
