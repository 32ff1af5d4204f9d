import { Statement } from '../../../database/statement.js';
import { looksDead } from '../../../jobs/sql/fragments.js';

/** Marks dead workers, so that they can claim no more. It must commit before their jobs are rescued. */
export const declareDead = new Statement<{ workerId: number }, { host: string; pid: number }>(
  'declare-dead',
  ({ schema }) => `
  with silent as materialized (
    select id from ${schema}.workers
    where id <> $workerId and not dead and ${looksDead}
    for update skip locked
  )
  update ${schema}.workers worker set dead = true, epoch = epoch + 1
  from silent where worker.id = silent.id
  returning host, pid`,
);
