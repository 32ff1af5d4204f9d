import type { SchemaNames } from '../schema-names.js';
import { enqueueFunctions } from './001/enqueue-functions.js';
import { insertFunctions } from './001/insert-functions.js';
import { jobsTable } from './001/jobs-table.js';
import { scheduleTables } from './001/schedule-tables.js';
import { schemaAndVersions } from './001/schema-and-versions.js';
import { workerTables } from './001/worker-tables.js';
import { insertFunctions2 } from './002/insert-functions.js';
import { indexTinyTable } from './002/late-indexes.js';
import { limitTables } from './002/limit-tables.js';
import { newColumns } from './002/new-columns.js';
import { scheduleColumns } from './002/schedule-columns.js';
import { tallyTables, tallyTriggers } from './002/tallies.js';
import { workflowTables, workflowTriggers } from './002/workflows.js';

interface Migration {
  /** The oldest schema version whose code still works afterwards. It rises only with a break. */
  oldestCode: number;
  parts: ((names: SchemaNames) => string)[];
}

/** Every migration, in order: the first is version 1. A released one is never edited. */
export const MIGRATIONS: readonly Migration[] = [
  {
    oldestCode: 1,
    parts: [
      schemaAndVersions,
      jobsTable,
      workerTables,
      scheduleTables,
      enqueueFunctions,
      insertFunctions,
    ],
  },
  {
    oldestCode: 1,
    parts: [
      limitTables,
      tallyTables,
      workflowTables,
      newColumns,
      insertFunctions2,
      tallyTriggers,
      workflowTriggers,
      indexTinyTable,
      scheduleColumns,
    ],
  },
];

/** The SQL that brings a schema from a version to the latest. Run it in one transaction. */
export function migrationSql(names: SchemaNames, fromVersion = 0): string {
  return MIGRATIONS.map(({ oldestCode, parts }, index) =>
    [
      ...parts.map((part) => part(names).trim()),
      `insert into ${names.schema}.migrations (version, oldest_code) values (${index + 1}, ${oldestCode});`,
    ].join('\n\n'),
  )
    .slice(fromVersion)
    .join('\n\n');
}
