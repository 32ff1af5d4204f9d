import type { EntityManager } from 'typeorm';
import { PgQueueError } from '../support/errors.js';
import { logger } from '../support/outage-log.js';
import { printable, reasonOf } from '../support/text.js';
import { allGrants } from './grants.js';
import { MIGRATIONS, migrationSql } from './migrations/index.js';
import { beyondRepair, flawsOf, repairable, unfinished } from './schema-findings.js';
import type { SchemaFinding } from './schema-findings.js';
import type { SchemaNames } from './schema-names.js';
import { surveySchema } from './schema-survey.js';
import type { Survey } from './schema-survey.js';
import { isDenied, sqlStateOf } from './sql-errors.js';

type InTransaction = <T>(work: (manager: EntityManager) => Promise<T>) => Promise<T>;

/** Users call it from SQL, and the queue never does. */
const ONLY_FOR_USERS = 'function enqueue';

/** A `migrations` table without our columns, or a table, type or function that has one of our names. */
const NAME_TAKEN = /^(42703|42P07|42710|42723)$/;

/**
 * Makes the schema whole and up to date, or checks that it is. Safe in many processes at once. If
 * indexes remain to be built, it gives the warning for when this process cannot do that.
 */
export async function prepareSchema(
  inTransaction: InTransaction,
  names: SchemaNames,
  mode: 'run' | 'verify',
): Promise<string | undefined> {
  let survey = await inTransaction((manager) => surveySchema(manager, names)).catch(
    (error: unknown) => {
      if (!isDenied(error)) throw explainClash(names, error);
      throw new PgQueueError(
        `This role may not use schema ${names.schema} (${reasonOf(error)}). As its owner, run:\n` +
          grantSql(names),
      );
    },
  );
  const damage = beyondRepair(survey, names);
  if (damage) throw new PgQueueError(inWords(damage));
  if (survey.version < MIGRATIONS.length || survey.lost.length > 0) {
    if (mode === 'verify') checkUsable(names, survey, `migrations is 'verify'`);
    else {
      survey = await inTransaction((manager) => migrate(manager, names)).catch((error: unknown) => {
        if (!isDenied(error)) throw explainClash(names, error);
        checkUsable(names, survey, `this role may not migrate it (${reasonOf(error)})`);
        return survey;
      });
    }
  }
  for (const flaw of flawsOf(survey, names)) logger.warn(printable(inWords(flaw)));
  const rest = unfinished(survey, names);
  return rest && inWords(rest);
}

/** Gives the schema as it is afterwards. */
async function migrate(manager: EntityManager, names: SchemaNames): Promise<Survey> {
  await manager.query('set local lock_timeout = 0');
  await manager.query('select pg_advisory_xact_lock(hashtextextended($1, 0))', [
    `nest-pg-queue migrates ${names.schema}`,
  ]);
  const survey = await surveySchema(manager, names);
  const loss = repairable(survey, names);
  if (loss) await manager.query(survey.repairSql);
  if (survey.version < MIGRATIONS.length) await manager.query(migrationSql(names, survey.version));
  if (loss) logger.warn(`${loss.found}. The queue has made them anew.`);
  return surveySchema(manager, names);
}

/** Says so if an error comes from somebody else's objects in the queue's schema. */
export function explainClash({ schema }: SchemaNames, error: unknown): unknown {
  if (!NAME_TAKEN.test(sqlStateOf(error) ?? '')) return error;
  return new PgQueueError(
    `Schema ${schema} holds objects that are not the queue's, under names that it needs ` +
      `(${reasonOf(error)}). Give the queue a schema of its own with the "schema" option.`,
  );
}

/** Throws unless the queue can run on a schema that, for the reason `why`, stays as it is. */
function checkUsable(names: SchemaNames, survey: Survey, why: string): void {
  const lacksNothingUsed = survey.lost.every((object) => object === ONLY_FOR_USERS);
  if (survey.version >= MIGRATIONS.length && lacksNothingUsed) return;
  const loss = repairable(survey, names);
  const remedy = loss
    ? `${loss.found}, but ${why}. ${loss.advice}`
    : `Schema ${names.schema} is at version ${survey.version} and needs version ${MIGRATIONS.length}, but ` +
      `${why}. As a role that may create objects, run the SQL that this prints:\n` +
      `  npx pg-queue sql --schema ${names.unquoted} --from ${survey.version}`;
  throw new PgQueueError(`${remedy}\nThen give the app's role access:\n${grantSql(names)}`);
}

function grantSql(names: SchemaNames): string {
  return allGrants(names)
    .map((grant) => `  ${grant}`)
    .join('\n');
}

function inWords({ found, advice }: SchemaFinding): string {
  return `${found}. ${advice}`;
}
