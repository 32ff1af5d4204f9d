import type { Client } from 'pg';
import { MIGRATIONS } from './migrations/index.js';
import { explainClash } from './migrator.js';
import { readCatalog } from './schema-catalog.js';
import type { Queryable } from './schema-catalog.js';
import { beyondRepair, flawsOf, repairable, unfinished, ungranted } from './schema-findings.js';
import type { SchemaNames } from './schema-names.js';
import { surveySchema } from './schema-survey.js';
import type { Survey } from './schema-survey.js';
import { isDenied } from './sql-errors.js';

/** What a check saw. It is a problem if there is advice. */
export interface Finding {
  found: string;
  advice?: string;
}

/** Sees what start-up would see: the schema's version, what it has lost, and what the role may not do. */
export async function diagnoseSchema(client: Client, names: SchemaNames): Promise<Finding> {
  const query = async (text: string, values?: unknown[]): Promise<unknown> =>
    (await client.query(text, values)).rows;
  const manager = { query } as Queryable;
  try {
    return judge(await surveySchema(manager, names), names);
  } catch (error) {
    const finding = isDenied(error) && ungranted(await readCatalog(manager, names), names);
    if (finding) return finding;
    throw explainClash(names, error);
  }
}

function judge(survey: Survey, names: SchemaNames): Finding {
  const found = `${names.schema} is at version ${survey.version}, and this package at ${MIGRATIONS.length}`;
  const loss = beyondRepair(survey, names) ?? repairable(survey, names);
  if (loss) return loss;
  if (survey.version < MIGRATIONS.length) {
    return { found, advice: `Run: pg-queue migrate --schema ${names.unquoted}` };
  }
  const flaws = flawsOf(survey, names).concat(unfinished(survey, names) ?? []);
  if (flaws.length === 0) return { found };
  return {
    found: flaws.map((flaw) => flaw.found).join('. '),
    advice: flaws.map(({ advice }) => advice).join(' '),
  };
}
