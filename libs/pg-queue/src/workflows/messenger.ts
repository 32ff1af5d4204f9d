import { Injectable } from '@nestjs/common';
import { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { SIGNALS_WRITTEN, isJobId } from '../jobs/job.js';
import { WakeUps } from '../notifications/wake-ups.js';
import { MAX_KEY_BYTES, checkKeys, checkName } from '../support/checks.js';
import { andThen } from '../support/maybe-promise.js';
import type { MaybePromise } from '../support/maybe-promise.js';
import { validatePayload } from '../tasks/validate-payload.js';
import { Transactions } from '../transactions/transactions.js';
import { toMessage } from './define-message.js';
import type { MessageName, SendOptions } from './define-message.js';
import { sendMessage } from './sql/send-message.js';
import type { NewMessage } from './sql/send-message.js';

/** Checks the arguments of `send`. It answers at once unless the message's schema is async. */
export function checkMessage(
  message: MessageName,
  data: unknown,
  options: SendOptions,
  codec: PayloadCodec,
): MaybePromise<NewMessage> {
  checkKeys('the options of send', options, ['transaction', 'key']);
  const { name, schema } = toMessage(message);
  const key = options.key === undefined ? null : checkName('key', options.key, MAX_KEY_BYTES);
  const checked = { name, key, data: codec.encode(data, 'data') };
  return schema ? andThen(validatePayload(name, schema, data, 'message'), () => checked) : checked;
}

/** Sends messages to workflows. */
@Injectable()
export class Messenger {
  constructor(
    private readonly transactions: Transactions,
    private readonly codec: PayloadCodec,
    private readonly wakeUps: WakeUps,
  ) {}

  async send(
    id: string,
    message: MessageName,
    data: unknown,
    options: SendOptions,
  ): Promise<boolean> {
    const transaction = this.transactions.find(options);
    // No job has the id 0.
    const to = isJobId(id) ? id : '0';
    const [{ taken }] = await this.transactions.write(transaction, {
      write: sendMessage,
      params: andThen(checkMessage(message, data, options, this.codec), (checked) => ({
        ...checked,
        id: to,
      })),
      afterwards: () => this.wakeUps.announce(SIGNALS_WRITTEN),
    });
    return taken;
  }
}
