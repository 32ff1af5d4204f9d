import { Statement } from '../../database/statement.js';

/** The share, from 0 to 1, of the server's one notification queue that some listener has yet to read. */
export const queueUsage = new Statement<object, { usage: number }>(
  'queue-usage',
  () => 'select pg_notification_queue_usage() as usage',
);
