import { Write } from '../../transactions/write.js';

/** Deletes a schedule made at run time. */
export const removeSchedule = new Write<{ name: string }, { name: string }>(
  'remove-schedule',
  ({ schema }, admitted) => `
  delete from ${schema}.schedules where name = $name and source = 'runtime' and ${admitted}
  returning name`,
);
