import type { Trial } from '../harness/trial.js';
import { insertRows } from './insert-rows.js';
import type { Columns } from './insert-rows.js';

const SPAN = `interval '23 hours'`;

/** What those rows are like, for a workload's method. */
export const HISTORY_SHAPE =
  'The jobs ended over the last 23 hours, in 50 tasks. One in 100 failed, one in 5 has a group and ' +
  'metadata, and one in 10 a key. Twenty of each rare kind are spread through them.';

/** Inserts finished jobs in which each property has common values and rare ones. */
export async function insertHistory(trial: Trial, count: number, withKeys = true): Promise<void> {
  const rare = (offset: number): string => `n % ${Math.ceil(count / 20)} = ${offset}`;
  const state = `(case when ${rare(1)} then 'cancelled' when n % 101 = 0 then 'failed' else 'completed' end)::${trial.site.address.schema}.job_state`;
  const time = `now() - ${SPAN} * (1 - n / ${count}::float8)`;
  const keys: Columns = { given_key: `case when n % 10 = 0 then 'order ' || n end` };
  await insertRows(trial, count, {
    task: `case when ${rare(2)} then 'rare' else 'task ' || n % 50 end`,
    state,
    final_state: state,
    attempt: '1',
    created_at: time,
    run_at: time,
    started_at: time,
    finished_at: time,
    group_key: `case when ${rare(3)} then 'rare' when n % 5 = 0 then 'tenant ' || n % 1001 end`,
    metadata: `case when ${rare(4)} then '{"shop": "rare"}' when n % 5 = 0 then jsonb_build_object('shop', n % 1001) end`,
    ...(withKeys && keys),
  });
  await trial.site.rest();
}
