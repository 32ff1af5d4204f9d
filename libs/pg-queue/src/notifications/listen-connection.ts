import { randomBytes } from 'node:crypto';
import type { Client, ClientConfig } from 'pg';
import type { Database } from '../database/database.js';
import { OwnClient } from '../database/own-client.js';
import { destroy, isDirect } from '../database/session.js';
import { isBadData } from '../database/sql-errors.js';
import { DeadlineError, succeedsWithin, withDeadline } from '../support/deadline.js';
import { PgQueueError } from '../support/errors.js';
import { Gate } from '../support/gate.js';
import { keepNames } from '../support/keep-names.js';
import { Routine } from '../support/routine.js';
import { notify, toSend } from './sql/notify.js';

const PING_INTERVAL_MS = 5000;
const ANSWER_DEADLINE_MS = 3000;
const PROBE_DEADLINE_MS = 2000;

/** The connection goes through a pooler that passes on no notifications. Trying again is useless. */
export class DeafPoolerError extends PgQueueError {}
keepNames({ DeafPoolerError });

/** One connection that is proven to receive notifications, and that notices when it stops. */
export class ListenConnection {
  /** Resolves, with the cause, once the connection is lost or closed. */
  readonly ended: Promise<unknown>;

  private readonly client: Client;
  private readonly oneQueryAtATime = new Gate(1);
  private readonly channels = new Map<string, Promise<void>>();
  private readonly pings = new Routine('ping', PING_INTERVAL_MS, () => this.ping());
  private received = 0;
  private reading = true;
  private resolveEnded!: (cause: unknown) => void;

  constructor(config: ClientConfig, onMessage: (channel: string, payload: string) => void) {
    this.ended = new Promise((resolve) => (this.resolveEnded = resolve));
    this.client = new OwnClient(config);
    this.client.on('error', (error) => this.close(error));
    this.client.on('notification', ({ channel, payload }) => {
      this.received++;
      onMessage(channel, payload ?? '');
    });
  }

  /** Connects, and checks that a notification sent through `database` arrives. */
  async open(database: Database): Promise<void> {
    try {
      await this.unlessEnded(this.client.connect());
      await this.probe(database);
      this.pings.runNow();
    } catch (error) {
      this.close(error);
      throw error;
    }
  }

  /** Takes an advisory lock that the server frees when this connection ends. Gives its key. */
  async holdLock(): Promise<string> {
    const key = randomBytes(8).readBigInt64BE().toString();
    // Otherwise the role's timeout would free the lock of a process that is only busy.
    await this.ask((client) => client.query('set idle_session_timeout = 0'));
    await this.ask((client) => client.query('select pg_advisory_lock($1)', [key]));
    return key;
  }

  /** Resolves once LISTEN is in force. */
  listen(channel: string): Promise<void> {
    const listening = this.channels.get(channel) ?? this.command('listen', channel);
    this.channels.set(channel, listening);
    return listening;
  }

  unlisten(channel: string): void {
    // A failure ends the connection, which also ends the LISTEN.
    if (this.channels.delete(channel)) this.command('unlisten', channel).catch(() => undefined);
  }

  /** Stops or resumes reading the socket. While it is stopped, the server holds what is sent. */
  setReading(reading: boolean): void {
    this.reading = reading;
    // An answer that waited unread gets a fresh deadline.
    this.received++;
    if (reading) this.client.connection.stream.resume();
    else this.client.connection.stream.pause();
  }

  close(cause: unknown = new PgQueueError('The listening connection was closed')): void {
    this.resolveEnded(cause);
    void this.pings.stop();
    destroy(this.client);
  }

  private async probe(database: Database): Promise<void> {
    const direct = await this.ask(isDirect);
    const channel = `nest-pg-queue probe ${randomBytes(8).toString('hex')}`;
    await this.listen(channel);
    const heard = new Promise((resolve) => this.client.once('notification', resolve));
    await database.run(notify, toSend([{ channel, payload: '' }]));
    const hears = await succeedsWithin(this.unlessEnded(heard), PROBE_DEADLINE_MS);
    this.channels.delete(channel);
    await this.command('unlisten', channel);
    if (hears) return;
    throw direct
      ? new PgQueueError('LISTEN hears nothing. Does listenConnection lead to the same database?')
      : new DeafPoolerError(
          'LISTEN hears nothing, as happens behind a pooler in transaction mode. ' +
            'Set listenConnection to a direct connection.',
        );
  }

  private async ping(): Promise<void> {
    // A failure closes the connection, and its owner reports that.
    await this.ask((client) => client.query('select 1')).catch(() => undefined);
  }

  private async command(verb: 'listen' | 'unlisten', channel: string): Promise<void> {
    await this.ask((client) => client.query(`${verb} ${client.escapeIdentifier(channel)}`));
  }

  private ask<T>(query: (client: Client) => Promise<T>): Promise<T> {
    return this.oneQueryAtATime.pass(async () => {
      const answer = query(this.client);
      for (;;) {
        const receivedBefore = this.received;
        try {
          return await withDeadline(answer, ANSWER_DEADLINE_MS);
        } catch (error) {
          // In a flood the answer queues behind notifications, which prove the connection alive.
          const excused = !this.reading || this.received > receivedBefore;
          if (error instanceof DeadlineError && excused) continue;
          // A name that the database's encoding lacks is no reason to end the other channels.
          if (!isBadData(error)) this.close(error);
          throw error;
        }
      }
    });
  }

  private unlessEnded<T>(work: Promise<T>): Promise<T> {
    return Promise.race([work, this.ended.then((cause) => Promise.reject(cause))]);
  }
}
