import { Statement } from '../../database/statement.js';

/** Pauses or resumes a task for every process. */
export const setPaused = new Statement<{ task: string; paused: boolean }>(
  'set-paused',
  ({ schema }) => `
  insert into ${schema}.tasks (name, paused) values ($task, $paused)
  on conflict (name) do update set paused = excluded.paused`,
);
