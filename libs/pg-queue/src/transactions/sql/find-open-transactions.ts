import { Statement } from '../../database/statement.js';

/** Gives those of the transactions that have neither committed nor rolled back. */
export const findOpenTransactions = new Statement<{ xids: string }, { xid: string }>(
  'find-open-transactions',
  () => `
  select xid::text from unnest($xids::xid8[]) xid where pg_xact_status(xid) = 'in progress'`,
);
