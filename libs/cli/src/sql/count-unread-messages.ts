import { Statement } from '../../../pg-queue/src/internal.js';

/** How many names are listed. */
const MOST_NAMES = 20;

/** Counts the messages that a job has not received, by name, those that came first at the top. */
export const countUnreadMessages = new Statement<{ id: string }, { name: string; count: number }>(
  'count-unread-messages',
  ({ schema }) => `
  select name, count(*)::float8 as count from ${schema}.messages
  where job_id = $id::bigint and step is null group by name order by min(id) limit ${MOST_NAMES}`,
);
