import type { Adapter } from '../access.js';
import { knex } from './knex.js';
import { kysely } from './kysely.js';

/** An `EntityManager`. Its transaction is Knex's in version 6, and Kysely's in 7. */
export const mikroOrm: Adapter<{ getTransactionContext(): object | undefined }> = (given) => {
  if (typeof given.getTransactionContext !== 'function') return undefined;
  const context = given.getTransactionContext();
  return context ? (kysely(context) ?? knex(context)) : { kind: 'none' };
};
