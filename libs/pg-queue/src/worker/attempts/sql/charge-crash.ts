import { Statement } from '../../../database/statement.js';

/** Counts a crash against a suspect before it runs. Any outcome that it lives to write clears it. */
export const chargeCrash = new Statement<
  { id: string; claim: number; crashes: number },
  { id: string }
>(
  'charge-crash',
  ({ schema }) => `
  update ${schema}.jobs set crashes = $crashes
  where id = $id and claim = $claim and state = 'running'
  returning id`,
);
