import { missingGrants } from './grants.js';
import { MIGRATIONS } from './migrations/index.js';
import type { Catalog } from './schema-catalog.js';
import type { SchemaNames } from './schema-names.js';
import type { Survey } from './schema-survey.js';

/** Something wrong with the schema, in the words that start-up and `pg-queue doctor` share. */
export interface SchemaFinding {
  found: string;
  advice: string;
}

/** What keeps the queue from starting, and no migration or repair by this release can mend. */
export function beyondRepair(survey: Survey, { schema }: SchemaNames): SchemaFinding | undefined {
  const { version, oldestCode, lost, lostColumns } = survey;
  if (oldestCode > MIGRATIONS.length) {
    return {
      found:
        `Schema ${schema} is at version ${version}, which changed things that this release of ` +
        `nest-pg-queue (schema version ${MIGRATIONS.length}) relies on`,
      advice: 'Upgrade the package.',
    };
  }
  if (lostColumns.length > 0) {
    return {
      found: `Schema ${schema} lacks the columns ${lostColumns.join(', ')}`,
      advice:
        'Restore them from a backup. Or drop their table, if its rows can go, and the queue will make it anew.',
    };
  }
  if (lost.length === 0 || version <= MIGRATIONS.length) return undefined;
  return {
    found: `Schema ${schema} is at version ${version}, and has lost ${lost.join(', ')}`,
    advice: 'Repair it with "pg-queue migrate" of the newer release that migrated it.',
  };
}

/** What is wrong with a schema that the queue can start on. */
export function flawsOf(survey: Survey, names: SchemaNames): SchemaFinding[] {
  return [
    repairable(survey, names),
    ungranted(survey.catalog, names),
    unindexed(survey, names),
  ].filter((flaw) => flaw !== undefined);
}

/** What a repair would bring back. */
export function repairable({ lost }: Survey, names: SchemaNames): SchemaFinding | undefined {
  if (lost.length === 0) return undefined;
  return {
    found: `Schema ${names.schema} has lost ${lost.join(', ')}`,
    advice: `As the schema's owner, run this, which drops nothing: npx pg-queue migrate --schema ${names.unquoted}`,
  };
}

/** The privileges that the role lacks. A role that only enqueues, or only reads, can do without some. */
export function ungranted(catalog: Catalog, names: SchemaNames): SchemaFinding | undefined {
  const grants = missingGrants(catalog, names);
  if (grants.length === 0) return undefined;
  return {
    found: `Role ${catalog.role} lacks privileges in schema ${names.schema}, and what needs them will fail`,
    advice: `Unless that is meant, run as the schema's owner: ${grants.join(' ')}`,
  };
}

/** The indexes that are gone from tables that remain. */
function unindexed({ indexSql }: Survey, names: SchemaNames): SchemaFinding | undefined {
  if (indexSql.length === 0) return undefined;
  return {
    found: `Schema ${names.schema} has lost indexes, without which statements are slow or fail`,
    advice: `As the schema's owner, run one by one: ${indexSql.join(' ')}`,
  };
}

/** The late indexes that nobody has built yet. */
export function unfinished({ unbuilt }: Survey, names: SchemaNames): SchemaFinding | undefined {
  if (unbuilt.length === 0) return undefined;
  return {
    found: `Schema ${names.schema} does not have the indexes ${unbuilt.join(', ')} yet, so searches are slow`,
    advice: `Unless a process is building them, run as the schema's owner and not through a pooler: npx pg-queue migrate --schema ${names.unquoted}`,
  };
}
