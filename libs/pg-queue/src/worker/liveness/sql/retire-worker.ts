import { Statement } from '../../../database/statement.js';

/** Removes a worker that stops. One that may still hold jobs is marked dead, for others to rescue. */
export const retireWorker = new Statement<{ workerId: number; clean: boolean }>(
  'retire-worker',
  ({ schema }) => `
  with removed as (delete from ${schema}.workers where id = $workerId and $clean::boolean and not dead)
  update ${schema}.workers set dead = true, epoch = epoch + 1 where id = $workerId and not $clean`,
);
