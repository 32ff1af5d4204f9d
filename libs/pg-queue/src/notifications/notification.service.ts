import { Injectable } from '@nestjs/common';
import type { BeforeApplicationShutdown, OnApplicationShutdown } from '@nestjs/common';
import { ReplaySubject, fromEvent, takeUntil } from 'rxjs';
import type { Observable } from 'rxjs';
import { ConnectionConfigs } from '../database/connection-config.js';
import { Database } from '../database/database.js';
import { checkChoice, checkInteger, checkKeys, refuse } from '../support/checks.js';
import { succeedsWithin } from '../support/deadline.js';
import { guarded } from '../support/guarded-observable.js';
import { show } from '../support/text.js';
import type { TransactionOptions } from '../transactions/transaction.js';
import { Transactions } from '../transactions/transactions.js';
import { channelItems } from './channel-items.js';
import { checkChannel, checkPayload } from './check-notification.js';
import { Listener } from './listener.js';
import type { NotificationItem } from './notification-item.js';
import { NotificationSender } from './notification-sender.js';
import { QueueUsageWatch } from './queue-usage-watch.js';
import { notify, toSend } from './sql/notify.js';
import { OVERFLOW_POLICIES, StreamBuffer } from './stream-buffer.js';
import type { OverflowPolicy } from './stream-buffer.js';

export type { NotificationItem };

/** How long a shutdown waits for notifications that nobody awaited. */
const FLUSH_DEADLINE_MS = 2000;

/** Options of `NotificationService.iterate`. */
export interface IterateOptions {
  /** How many messages may wait for the consumer. Default 1000. */
  buffer?: number;
  /** What happens when more arrive. Default `'drop-oldest'`. `'pause'` takes a connection. */
  overflow?: OverflowPolicy;
  /** Ends the iteration, without an error. */
  signal?: AbortSignal;
}

/** A buffer, and the listener that is to feed it. */
interface Stream {
  items: StreamBuffer<NotificationItem>;
  listener: Listener;
}

/** Sends and receives PostgreSQL notifications: live messages to every process, stored nowhere. */
@Injectable()
export class NotificationService implements BeforeApplicationShutdown, OnApplicationShutdown {
  private readonly shutdown$ = new ReplaySubject<void>(1);

  /** @internal */
  constructor(
    private readonly transactions: Transactions,
    private readonly configs: ConnectionConfigs,
    private readonly database: Database,
    private readonly listener: Listener,
    private readonly sender: NotificationSender,
  ) {}

  /** Sends a string to all who listen to the channel: now, or when the transaction commits. */
  async notify(channel: string, payload = '', options: TransactionOptions = {}): Promise<void> {
    checkChannel(channel);
    checkPayload(payload);
    checkKeys('the options of notify', options, ['transaction']);
    const transaction = this.transactions.find(options);
    if (!transaction) return this.sender.send(channel, payload);
    await this.transactions.write(transaction, {
      write: notify,
      params: toSend([{ channel, payload }]),
    });
  }

  /** The channel's items as they arrive, unbuffered. Use `iterate` for work that takes time. */
  listen(channel: string): Observable<NotificationItem> {
    checkChannel(channel);
    const items$ = channelItems(this.listener, channel).pipe(takeUntil(this.shutdown$));
    return guarded(items$, `the channel ${show(channel)}`);
  }

  /** The channel's items at the consumer's pace, in bounded memory. Resolves once LISTEN is in force. */
  async iterate(
    channel: string,
    options: IterateOptions = {},
  ): Promise<AsyncIterableIterator<NotificationItem>> {
    checkChannel(channel);
    const { buffer, overflow, signal } = checkIterateOptions(options);
    const { items, listener } =
      overflow === 'pause'
        ? this.pausingStream(channel, buffer)
        : { items: new StreamBuffer<NotificationItem>(buffer, overflow), listener: this.listener };

    items.feed.add(this.shutdown$.subscribe(() => items.close()));
    if (signal) items.feed.add(fromEvent(signal, 'abort').subscribe(() => items.close()));
    if (signal?.aborted) items.close();
    if (!items.feed.closed) await startFeeding({ items, listener }, channel);
    return items;
  }

  /** Streams end here because Nest next waits for HTTP responses, which may be made of them. */
  beforeApplicationShutdown(): void {
    this.shutdown$.next();
  }

  async onApplicationShutdown(): Promise<void> {
    await succeedsWithin(this.sender.flush(), FLUSH_DEADLINE_MS);
  }

  /** To stop reading the shared connection would stop everybody, so this stream has its own. */
  private pausingStream(channel: string, buffer: number): Stream {
    const listener = new Listener(this.configs, this.database);
    const watch = new QueueUsageWatch(this.database, channel, (error) => items.fail(error));
    const items = new StreamBuffer<NotificationItem>(buffer, 'pause', (reading) => {
      listener.setReading(reading);
      watch.setPaused(!reading);
    });
    items.feed.add(() => {
      watch.stop();
      listener.close();
    });
    return { items, listener };
  }
}

function checkIterateOptions(
  options: IterateOptions,
): IterateOptions & { buffer: number; overflow: OverflowPolicy } {
  checkKeys('the options of iterate', options, ['buffer', 'overflow', 'signal']);
  const { buffer = 1000, overflow = 'drop-oldest', signal } = options;
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    refuse('signal', 'an AbortSignal', signal);
  }
  return {
    buffer: checkInteger('buffer', buffer),
    overflow: checkChoice('overflow', overflow, OVERFLOW_POLICIES),
    signal,
  };
}

/** Resolves once LISTEN is in force, or the stream was closed first. */
function startFeeding({ items, listener }: Stream, channel: string): Promise<void> {
  return new Promise((resolve, reject) => {
    let started = false;
    const start = (): void => {
      started = true;
      resolve();
    };
    const subscription = channelItems(listener, channel, start).subscribe({
      next: (item) => {
        if (item.type === 'message') items.push(item);
        // An outage before the start loses nothing that was promised.
        else if (started) items.markReconnected();
      },
      error: (error: unknown) => {
        reject(error);
        items.fail(error);
      },
    });
    items.feed.add(subscription);
    items.feed.add(() => resolve());
  });
}
