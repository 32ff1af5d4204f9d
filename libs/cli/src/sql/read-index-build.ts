import { Statement } from '../../../pg-queue/src/internal.js';

/** How far the build of an index has come. */
export interface IndexBuild {
  index: string;
  /** In PostgreSQL's words. */
  phase: string;
  /** Of that phase, where the server can tell. */
  percent: number | null;
  /** The process whose transaction it waits for. */
  waitsFor: number | null;
}

/** Finds the build on the jobs table, whichever process runs it. */
export const readIndexBuild = new Statement<object, IndexBuild>(
  'read-index-build',
  ({ schema }) => `
  select relname::text as index, phase,
    (100 * coalesce(tuples_done::float8 / nullif(tuples_total, 0), blocks_done::float8 / nullif(blocks_total, 0)))::integer as percent,
    case when phase like 'waiting%' then nullif(current_locker_pid, 0)::integer end as "waitsFor"
  from pg_catalog.pg_stat_progress_create_index join pg_catalog.pg_class on oid = index_relid
  where datname = current_database() and relid = '${schema}.jobs'::regclass`,
);
