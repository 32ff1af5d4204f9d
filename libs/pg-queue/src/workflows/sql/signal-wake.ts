import { Statement } from '../../database/statement.js';

/** Makes a workflow run again, once it has suspended. */
export const signalWake = new Statement<{ id: string }>(
  'signal-wake',
  ({ schema }) => `insert into ${schema}.signals (job_id, kind) values ($id, 'wake')`,
);
