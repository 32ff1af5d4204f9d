import { Injectable } from '@nestjs/common';
import type { ClientConfig } from 'pg';
import { Observable } from 'rxjs';
import type { Subscriber } from 'rxjs';
import { ConnectionConfigs } from '../database/connection-config.js';
import { Database } from '../database/database.js';
import { isBadData } from '../database/sql-errors.js';
import { after, backoffMs, pause } from '../support/deadline.js';
import { detached } from '../support/detached.js';
import { PgQueueError } from '../support/errors.js';
import { OutageLog, logger } from '../support/outage-log.js';
import { DeafPoolerError, ListenConnection } from './listen-connection.js';

/** How long the connection outlives its last subscriber, in case another follows. */
const LINGER_MS = 10_000;

/** What a subscriber to a channel is told. */
export type ChannelEvent =
  | { type: 'message'; payload: string }
  /** LISTEN has come into force, for the first time or again. Earlier messages were missed. */
  | { type: 'listening' }
  /** The connection failed. Unless that is `permanent`, the listener is trying again. */
  | { type: 'down'; error: unknown; permanent: boolean };

/** The process's one listening connection: opened on demand, shared, and restored when it fails. */
@Injectable()
export class Listener {
  /** The advisory lock that the connection holds, by which others can tell that this process lives. */
  lockKey: string | null = null;

  private readonly subscribers = new Map<string, Set<Subscriber<ChannelEvent>>>();
  private readonly outage = new OutageLog('listen for notifications');
  private connection: ListenConnection | undefined;
  private supervision: AbortController | undefined;
  private cancelLinger: (() => void) | undefined;
  /** Why this process can never listen. */
  private impossible: Error | undefined;

  constructor(
    private readonly configs: ConnectionConfigs,
    private readonly database: Database,
  ) {
    if (!configs.listener) this.impossible = new PgQueueError('listenConnection is false');
  }

  /** The events of one channel. It never errors, and completes when the queue shuts down. */
  channel(name: string): Observable<ChannelEvent> {
    return new Observable((subscriber) => {
      const subscribers = this.subscribers.get(name) ?? new Set();
      this.subscribers.set(name, subscribers.add(subscriber));
      this.cancelLinger?.();
      if (this.impossible)
        subscriber.next({ type: 'down', error: this.impossible, permanent: true });
      else if (this.connection) this.listenFor(this.connection, name, [subscriber]);
      else this.connect();
      return () => {
        subscribers.delete(subscriber);
        if (subscribers.size === 0) this.drop(name);
      };
    });
  }

  /** Stops or resumes reading the current connection. Only for a listener with one subscriber. */
  setReading(reading: boolean): void {
    this.connection?.setReading(reading);
  }

  /** Ends every subscription and the connection, for good. */
  close(): void {
    this.impossible = new PgQueueError('The queue has shut down');
    this.disconnect();
    for (const subscriber of this.everyone()) subscriber.complete();
  }

  private drop(name: string): void {
    this.subscribers.delete(name);
    this.connection?.unlisten(name);
    if (this.subscribers.size > 0 || !this.supervision) return;
    this.cancelLinger = after(LINGER_MS, () => this.disconnect());
  }

  private connect(): void {
    if (this.supervision) return;
    const { signal } = (this.supervision = new AbortController());
    detached(() => void this.supervise(this.configs.listener as ClientConfig, signal));
  }

  private disconnect(): void {
    this.cancelLinger?.();
    this.supervision?.abort();
    this.supervision = this.connection = undefined;
    this.lockKey = null;
  }

  private async supervise(config: ClientConfig, signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const error = await this.serve(config, signal).catch((cause: unknown) => cause);
      if (signal.aborted) return;
      this.connection = undefined;
      this.lockKey = null;
      const permanent = error instanceof DeafPoolerError;
      if (permanent) {
        this.impossible = error;
        this.disconnect();
        logger.warn(`${error.message} Until then, jobs are found by polling.`);
      } else {
        this.outage.failed(error);
      }
      for (const subscriber of this.everyone()) subscriber.next({ type: 'down', error, permanent });
      await pause(backoffMs(this.outage.failures, 100, 3000), signal);
    }
  }

  /** Serves the subscribers from one connection, and resolves with the cause of its end. */
  private async serve(config: ClientConfig, signal: AbortSignal): Promise<unknown> {
    const connection = new ListenConnection(config, (channel, payload) => {
      this.subscribers
        .get(channel)
        ?.forEach((subscriber) => subscriber.next({ type: 'message', payload }));
    });
    const close = (): void => connection.close();
    signal.addEventListener('abort', close);
    try {
      await connection.open(this.database);
      const lockKey = await connection.holdLock();
      signal.throwIfAborted();
      this.lockKey = lockKey;
      this.connection = connection;
      this.outage.succeeded();
      this.subscribers.forEach((subscribers, name) =>
        this.listenFor(connection, name, [...subscribers]),
      );
      return await connection.ended;
    } finally {
      signal.removeEventListener('abort', close);
    }
  }

  private listenFor(
    connection: ListenConnection,
    name: string,
    subscribers: Subscriber<ChannelEvent>[],
  ): void {
    connection.listen(name).then(
      () => subscribers.forEach((subscriber) => subscriber.next({ type: 'listening' })),
      (error: unknown) => {
        // Any other failure ends the connection, and the next one listens again.
        if (!isBadData(error)) return;
        for (const subscriber of subscribers)
          subscriber.next({ type: 'down', error, permanent: true });
      },
    );
  }

  private everyone(): Subscriber<ChannelEvent>[] {
    return [...this.subscribers.values()].flatMap((subscribers) => [...subscribers]);
  }
}
