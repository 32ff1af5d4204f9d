import { Statement } from '../../database/statement.js';

/**
 * Completes one job on the handler's own connection, fenced by its claim. The row stays locked
 * until that transaction ends, so nobody can take the job between this check and the commit.
 */
export const completeJobInTransaction = new Statement<
  { id: string; claim: number; result: string | null },
  { id: string }
>(
  'complete-job-in-transaction',
  ({ schema }) => `
  update ${schema}.jobs
  set state = 'completed', final_state = 'completed', finished_at = statement_timestamp(),
    result = $result::jsonb, worker_id = null, unique_key = null
  where id = $id and claim = $claim and state = 'running'
  returning id`,
);
