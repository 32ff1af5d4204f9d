import { Statement } from '../../database/statement.js';

/**
 * From now on, changes to these jobs are notified. A locked job is passed over, for a later try. So is
 * a running one: under REPEATABLE READ, a new version of its row would fail its handler's `completeIn`.
 */
export const markWatched = new Statement<{ ids: string }, { task: string; pending: boolean }>(
  'mark-watched',
  ({ schema }) => `
  with locked as materialized (
    select id from ${schema}.jobs where id = any ($ids::bigint[]) and not watched and state <> 'running'
    for no key update skip locked
  )
  update ${schema}.jobs set watched = true where id = any (array(select id from locked))
  returning task, state = 'pending' as pending`,
);
