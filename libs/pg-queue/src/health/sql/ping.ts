import { Statement } from '../../database/statement.js';

/** Reads from the queue's schema, so that it also fails if that is gone or out of this role's reach. */
export const ping = new Statement<object>(
  'ping',
  ({ schema }) => `select from ${schema}.migrations limit 1`,
);
