import { Statement } from '../../../pg-queue/src/internal.js';

/** For `QueueTester`: deletes every job and all that jobs and calls leave behind. Workers stay. */
export const resetQueue = new Statement<object>(
  'reset-queue',
  ({ schema }) => `
  with slots as (delete from ${schema}.slots),
    starts as (delete from ${schema}.starts),
    resumed as (update ${schema}.tasks set paused = false where paused),
    schedules as (delete from ${schema}.schedules where source = 'runtime')
  delete from ${schema}.jobs`,
);
