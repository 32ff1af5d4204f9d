import type { Catalog } from './schema-catalog.js';
import type { SchemaNames } from './schema-names.js';
import { migrationSteps } from './schema-objects.js';

/** The statements that give a role all that the queue uses. */
export function allGrants({ schema }: SchemaNames): string[] {
  return [
    `GRANT USAGE ON SCHEMA ${schema} TO <role>;`,
    `GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA ${schema} TO <role>;`,
    `GRANT USAGE ON ALL SEQUENCES IN SCHEMA ${schema} TO <role>;`,
    `GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA ${schema} TO <role>;`,
  ];
}

/** The statements that give the current role what it lacks of that. */
export function missingGrants(
  { role, mayUseSchema, objects }: Catalog,
  names: SchemaNames,
): string[] {
  const steps = migrationSteps(names);
  const onObjects = objects.flatMap(({ kind, name, lacking }) => {
    const target = `${names.schema}.${name}`;
    // An identity column draws from its sequence without any privilege.
    const isUsed = steps.some((step) =>
      kind === 'sequence'
        ? step.sql.includes(`nextval('${target}')`)
        : step.kind === kind && step.name === name,
    );
    const needed = lacking.filter((privilege) => name !== 'migrations' || privilege === 'SELECT');
    return isUsed && needed.length > 0
      ? [`GRANT ${needed.join(', ')} ON ${kind.toUpperCase()} ${target} TO ${role};`]
      : [];
  });
  const onSchema =
    mayUseSchema === false ? [`GRANT USAGE ON SCHEMA ${names.schema} TO ${role};`] : [];
  return [...onSchema, ...onObjects.sort()];
}
