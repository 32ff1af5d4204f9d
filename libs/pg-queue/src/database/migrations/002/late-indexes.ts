import type { SchemaNames } from '../../schema-names.js';

/**
 * The indexes of the jobs table that came after it. Building one in the migration would stall
 * enqueues, so a table that is not tiny gets them afterwards. Everything is correct without them.
 */
export const LATE_INDEXES = {
  jobs_by_task: '(task, final_state, id) where final_state is not null',
  // On an expression, so that no claim, of any release, can take it for jobs_group_order and read history.
  jobs_by_group: `((group_key || ''), id) where group_key || '' is not null`,
  jobs_by_key:
    '(coalesce(given_key, unique_key), id) where coalesce(given_key, unique_key) is not null',
  jobs_by_parent: '(parent_id, id) where parent_id is not null',
  // Each search reads the whole pending list, and the enqueue that fills it has to empty it.
  jobs_by_metadata:
    'using gin (metadata jsonb_path_ops) with (gin_pending_list_limit = 256) where metadata is not null',
  jobs_expiring: '(expires_at) where expires_at is not null and finished_at is null',
};

/** The name of one of those. */
export type LateIndex = keyof typeof LATE_INDEXES;

/** SQL for whether one has been built. */
export function isBuilt({ schema }: SchemaNames, index: LateIndex): string {
  return `exists (select from pg_catalog.pg_index where indexrelid = to_regclass('${schema}.${index}') and indisvalid)`;
}

/** Builds them at once where that takes no time. */
export const indexTinyTable = ({ schema }: SchemaNames): string => `
do $$ begin
  if pg_relation_size('${schema}.jobs') < 1000000 then
    ${Object.entries(LATE_INDEXES)
      .map(([name, shape]) => `create index if not exists ${name} on ${schema}.jobs ${shape};`)
      .join('\n    ')}
  end if;
end $$;
`;
