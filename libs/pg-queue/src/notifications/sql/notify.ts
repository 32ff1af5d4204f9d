import { Write } from '../../transactions/write.js';

/** Sends notifications in order, when its transaction commits. `$sent` is JSON: `[channel, payload]` for each. */
export const notify = new Write<{ sent: string }>(
  'notify',
  (_, admitted) => `
  select pg_notify(sent ->> 0, sent ->> 1)::text from json_array_elements($sent::json) sent
  where ${admitted}`,
);

/** The parameters of `notify`. */
export function toSend(notifications: readonly { channel: string; payload: string }[]): {
  sent: string;
} {
  return { sent: JSON.stringify(notifications.map(({ channel, payload }) => [channel, payload])) };
}
