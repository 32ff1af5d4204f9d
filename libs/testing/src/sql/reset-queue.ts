import { Statement } from '../../../pg-queue/src/internal.js';

/** For `QueueTester`: deletes every job and all that jobs and calls leave behind. Workers stay. */
export const resetQueue = new Statement<object>(
  'reset-queue',
  ({ schema }) => `
  with slots as (delete from ${schema}.slots),
    starts as (delete from ${schema}.start_counts),
    signals as (delete from ${schema}.signals),
    waiters as (delete from ${schema}.waiters),
    groups as (delete from ${schema}.controls where task <> '' and group_key <> ''),
    limits as (
      update ${schema}.controls set paused = false, concurrency = null, global_concurrency = null,
        rate_limit = null, rate_window_ms = null, version = version + 1
      where task = '' or group_key = ''
    ),
    resumed as (update ${schema}.tasks set paused = false where paused),
    schedules as (delete from ${schema}.schedules where source = 'runtime')
  delete from ${schema}.jobs`,
);
