import { millis } from '../../database/statement.js';
import { Write } from '../../transactions/write.js';

interface Params {
  id: string;
  claim: number;
  number: number;
  name: string;
  occurrence: number;
  attempt: number;
  result: string | null;
  ranMs: number;
}

/**
 * Records a step on the handler's own connection, fenced by its claim. The job stays locked until that
 * transaction ends, so nobody can take it between this check and the commit.
 */
export const completeStepInTransaction = new Write<Params, { number: number }>(
  'complete-step-in-transaction',
  ({ schema }, admitted) => `
  insert into ${schema}.steps as step (job_id, number, name, occurrence, kind, state, attempt, result,
    started_at, finished_at, redo, fails_fast)
  select $id::bigint, $number::integer, $name, $occurrence::integer, 'step', 'completed', $attempt::integer, $result::json,
    statement_timestamp() - ${millis('$ranMs')}, statement_timestamp(), false, false
  where ${admitted} and exists (
    select from ${schema}.jobs where id = $id::bigint and claim = $claim::integer and state = 'running' for share)
  on conflict (job_id, number) do update
  set state = 'completed', attempt = excluded.attempt, result = excluded.result, finished_at = excluded.finished_at
  where step.state = 'open'
  returning number`,
);
