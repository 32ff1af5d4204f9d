import { Statement } from '../../database/statement.js';

/** Deletes signals that have been followed. */
export const dropSignals = new Statement<{ ids: string }>(
  'drop-signals',
  ({ schema }) => `delete from ${schema}.signals where id = any ($ids::bigint[])`,
);
