import { Statement } from '../../database/statement.js';

/** Sends each payload on the channel at the same index, in order. */
export const notifyEach = new Statement<{ channels: string[]; payloads: string[] }>(
  'notify-each',
  () => `
    select pg_notify(channel, payload)
    from unnest($channels::text[], $payloads::text[]) as sent (channel, payload)`,
);
