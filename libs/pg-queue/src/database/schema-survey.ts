import { LATE_INDEXES, indexTinyTable } from './migrations/002/late-indexes.js';
import { MIGRATIONS } from './migrations/index.js';
import { readCatalog } from './schema-catalog.js';
import type { Catalog, FoundObject, Queryable } from './schema-catalog.js';
import type { SchemaNames } from './schema-names.js';
import { migrationSteps } from './schema-objects.js';
import type { SchemaObject, Step } from './schema-objects.js';

/** How much of the queue a schema holds. */
export interface Survey {
  catalog: Catalog;
  /** 0 where nothing of the queue is there. If the record is lost, what is left tells. */
  version: number;
  /** The oldest version of the code that can use the schema. */
  oldestCode: number;
  /** What that version has and the schema lacks, in words. `repairSql` brings it back. */
  lost: string[];
  repairSql: string;
  /** Columns that are gone with their data, which no repair can bring back. */
  lostColumns: string[];
  /** Statements for lost indexes of tables that remain. These may be huge, so a repair leaves them. */
  indexSql: string[];
  /** The late indexes that are still to be built. */
  unbuilt: string[];
}

/** Rows elsewhere name a table's ids, which start again when it is made anew. */
const AFTER_REMAKING: Record<string, (names: SchemaNames) => string> = {
  // Attempts and callers still hold old ids too. No table has used up one id for each microsecond.
  // So the rows that count starts can stay, and rate limits go on holding.
  jobs: ({ schema }) => `
    delete from ${schema}.slots;
    select setval('${schema}.jobs_id_seq', (extract(epoch from clock_timestamp()) * 1e6)::bigint);`,
  // As dead workers, so that their running jobs are rescued. Idle processes and the rows of `waiters`
  // hold old ids too, so new ones begin at a place that the clock picks.
  workers: ({ schema }) => `
    insert into ${schema}.workers (id, host, pid, lease, dead) overriding system value
    select worker_id, 'unknown', 0, interval '0', true from (
      select worker_id from ${schema}.jobs where state = 'running'
      union select worker_id from ${schema}.slots) held
    where worker_id is not null;
    select setval('${schema}.workers_id_seq', (extract(epoch from clock_timestamp()) * 1e3)::bigint % 2000000000 + 1);`,
};

/** Compares a schema with what the migrations make. It changes nothing. */
export async function surveySchema(manager: Queryable, names: SchemaNames): Promise<Survey> {
  const record = await readRecord(manager, names);
  const catalog = await readCatalog(manager, names);
  const all = migrationSteps(names);
  // Without the record a name proves nothing. A namesake counts as absent, and then fails the repair.
  const recognized = all.filter((step) => catalog.objects.some((found) => madeBy(step, found)));
  const proofs = recognized.filter(({ name }) => name !== 'migrations');
  const version = Math.max(record.version, ...proofs.map((step) => step.version));
  const isRecorded = (object: SchemaObject): boolean =>
    all.some((step) => step.version <= record.version && same(object)(step));
  const present = (object: SchemaObject): boolean =>
    (object.kind === 'index' || isRecorded(object) ? catalog.objects : recognized).some(
      same(object),
    );

  const steps = all.filter((step) => step.version <= version);
  const replayed = steps.filter((step) =>
    step.table ? !present({ kind: 'table', name: step.table }) : !present(step),
  );
  const lost = replayed.filter(({ table }) => !table).map(({ kind, name }) => `${kind} ${name}`);
  if (record.version < version) lost.push('the record of its version');
  const upsetsCounts = replayed.some(({ kind, name }) => kind === 'trigger' || name === 'totals');
  return {
    catalog,
    version,
    oldestCode: record.oldestCode,
    lost: [...new Set(lost)],
    repairSql: [
      ...replayed.map(({ sql }) => sql),
      ...Object.entries(AFTER_REMAKING)
        .filter(([name]) => replayed.some(same({ kind: 'table', name })))
        .map(([, write]) => write(names)),
      // Jobs may have ended or gone uncounted. Without totals, the next reader counts them again.
      ...(version >= 2 && upsetsCounts
        ? [
            `delete from ${names.schema}.totals; delete from ${names.schema}.tallies;`,
            indexTinyTable(names),
          ]
        : []),
      ...recordSql(names, version).slice(record.version),
    ].join('\n'),
    lostColumns: steps.filter(present).flatMap((step) => lostColumnsOf(step, catalog)),
    indexSql: steps
      .filter((step) => step.table && !present(step) && !replayed.includes(step))
      .map(({ sql }) => oneLine(sql).replace(' index ', ' index concurrently ')),
    unbuilt:
      version < 2
        ? []
        : Object.keys(LATE_INDEXES).filter((name) => !present({ kind: 'index', name })),
  };
}

async function readRecord(
  manager: Queryable,
  { schema, unquoted }: SchemaNames,
): Promise<Pick<Survey, 'version' | 'oldestCode'>> {
  // Unlike to_regclass, a query of the catalog sees what was committed while this one waited.
  const tables = await manager.query<unknown[]>(
    `select from pg_catalog.pg_tables where schemaname = $1 and tablename = 'migrations'`,
    [unquoted],
  );
  if (tables.length === 0) return { version: 0, oldestCode: 0 };
  const [installed] = await manager.query<Survey[]>(
    `select coalesce(max(version), 0) as version, coalesce(max(oldest_code), 0) as "oldestCode"
     from ${schema}.migrations`,
  );
  return installed;
}

function recordSql({ schema }: SchemaNames, version: number): string[] {
  return MIGRATIONS.slice(0, version).map(
    ({ oldestCode }, index) =>
      `insert into ${schema}.migrations (version, oldest_code) values (${index + 1}, ${oldestCode});`,
  );
}

/** Later migrations may have added columns or labels behind those that the step made. */
function madeBy(step: Step, found: FoundObject): boolean {
  if (!step.shape || !same(step)(found)) return false;
  return step.shape.every((part, place) => oneLine(part) === oneLine(found.shape[place] ?? ''));
}

function lostColumnsOf(step: Step, { objects }: Catalog): string[] {
  if (step.kind !== 'table') return [];
  const columns = objects.find(same(step))?.shape ?? [];
  const gone = step.shape?.filter((column) => !columns.includes(column)) ?? [];
  return gone.map((column) => `${step.name}.${column}`);
}

function same(one: SchemaObject): (other: SchemaObject) => boolean {
  return ({ kind, name }) => kind === one.kind && name === one.name;
}

function oneLine(sql: string): string {
  return sql.replace(/\s+/g, ' ');
}
