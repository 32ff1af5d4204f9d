import { QueueService } from '../../../pg-queue/src/index.js';
import { show } from '../../../pg-queue/src/internal.js';
import { parseJson } from '../command.js';
import type { Command } from '../command.js';

/** `pg-queue send` */
export const send: Command = {
  summary: 'Send a message to a workflow',
  usage: '<id> <message> [json]',
  arity: [2, 3],
  flags: { key: 'A second message to the job with this key is dropped' },
  async run({ connect, flags: { key }, args: [id, message, json] }) {
    const data = parseJson('The data', json);
    const sent = await (await connect()).get(QueueService).send(id, message, data, { key });
    const line = sent
      ? `Sent ${show(message)} to job ${id}.`
      : `Cannot send to job ${show(id)}: it is missing or has ended`;
    return { data: { sent }, lines: [line], failed: !sent };
  },
};
