import { MAIN_TASK } from '../adapters/adapter.js';
import type { Trial } from '../harness/trial.js';

/** SQL for some columns of our jobs table. */
export type Columns = Record<string, string>;

/** What makes a row a completed job. */
export const COMPLETED: Columns = {
  state: `'completed'`,
  final_state: `'completed'`,
  finished_at: 'now()',
};

/** Inserts `count` rows, by default due jobs. Each value is SQL, in which `n` counts up from 0. */
export async function insertRows(trial: Trial, count: number, values: Columns = {}): Promise<void> {
  const { payload = `jsonb_build_object('n', n)` } = values;
  const row: Columns = {
    task: `'${MAIN_TASK}'`,
    run_at: 'now()',
    due: 'true',
    bytes: `octet_length(${payload}::text)`,
    payload,
    ...values,
  };
  await trial.sql.query(
    `insert into ${trial.site.address.schema}.jobs (${Object.keys(row).join(', ')})
     select ${Object.values(row).join(', ')} from generate_series(0, $1::integer - 1) as n`,
    [count],
  );
}
