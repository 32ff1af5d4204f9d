import { Write } from '../../transactions/write.js';

/** Sends a notification when the caller's transaction commits. */
export const notifyOnCommit = new Write<{ channel: string; payload: string }>(
  'notify-on-commit',
  (_, admitted) => `select pg_notify($channel, $payload)::text where ${admitted}`,
);
