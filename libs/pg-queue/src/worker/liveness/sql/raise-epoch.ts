import { Statement } from '../../../database/statement.js';

/** Waits for a worker's claims in progress, and shuts out those that have yet to arrive. */
export const raiseEpoch = new Statement<{ workerId: number }, { epoch: number }>(
  'raise-epoch',
  ({ schema }) => `
  update ${schema}.workers set epoch = epoch + 1 where id = $workerId and not dead returning epoch`,
);
