import { Statement } from '../../../../pg-queue/src/internal.js';

/** Names the tasks that are paused. */
export const pausedTasks = new Statement<object, { name: string }>(
  'paused-tasks',
  ({ schema }) => `select name from ${schema}.tasks where paused`,
);
