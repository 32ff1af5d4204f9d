import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { isBadData } from '../database/sql-errors.js';
import { Batcher } from '../support/batcher.js';
import { writeHalving } from '../support/halving.js';
import { notify, toSend } from './sql/notify.js';

interface Outgoing {
  channel: string;
  payload: string;
  resolve(): void;
  reject(error: unknown): void;
}

/**
 * Sends notifications outside a transaction. One statement is in flight at a time, so they arrive
 * in the order of the calls, and a flood of them leaves the rest of the pool to the workers.
 */
@Injectable()
export class NotificationSender {
  private readonly batcher = new Batcher<Outgoing>((batch) => this.write(batch), {
    maxItems: 1000,
    maxBytes: 256 * 1024,
    bytesOf: ({ payload }) => payload.length,
  });

  constructor(private readonly database: Database) {}

  /** Resolves once the notification is committed. */
  send(channel: string, payload: string): Promise<void> {
    return new Promise((resolve, reject) =>
      this.batcher.add({ channel, payload, resolve, reject }),
    );
  }

  /** Resolves once nothing is waiting to be sent. */
  flush(): Promise<void> {
    return this.batcher.idle();
  }

  private async write(batch: Outgoing[]): Promise<void> {
    try {
      for (const run of splitAtRepeats(batch)) {
        await writeHalving(run, (part) => this.commit(part), {
          mayBeOneItem: isBadData,
          onFailure: ([outgoing], error) => {
            if (!isBadData(error)) throw error;
            outgoing.reject(error);
          },
        });
      }
    } catch (error) {
      // Those that were sent have resolved, and stay so.
      batch.forEach(({ reject }) => reject(error));
    }
  }

  private async commit(part: Outgoing[]): Promise<void> {
    await this.database.run(notify, toSend(part));
    part.forEach(({ resolve }) => resolve());
  }
}

/** PostgreSQL folds equal notifications of one transaction, which separate calls must not suffer. */
function* splitAtRepeats(batch: Outgoing[]): Generator<Outgoing[]> {
  const run = new Map<string, Outgoing>();
  for (const outgoing of batch) {
    const key = `${outgoing.channel}\0${outgoing.payload}`;
    if (run.has(key)) {
      yield [...run.values()];
      run.clear();
    }
    run.set(key, outgoing);
  }
  yield [...run.values()];
}
