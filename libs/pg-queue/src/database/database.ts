import { Injectable } from '@nestjs/common';
import { Subject } from 'rxjs';
import { DataSource } from 'typeorm';
import type { EntityManager, QueryRunner } from 'typeorm';
import {
  DeadlineError,
  backoffMs,
  pause,
  succeedsWithin,
  withDeadline,
} from '../support/deadline.js';
import { detached } from '../support/detached.js';
import { PgQueueError } from '../support/errors.js';
import { Gate } from '../support/gate.js';
import { keepNames } from '../support/keep-names.js';
import { logger } from '../support/outage-log.js';
import { reasonOf } from '../support/text.js';
import { Checkouts } from './checkouts.js';
import type { Checkout } from './checkouts.js';
import { ConnectionConfigs } from './connection-config.js';
import { DatabaseSettings } from './database.options.js';
import { buildLateIndexes } from './index-builder.js';
import { prepareSchema } from './migrator.js';
import { OwnPool } from './own-pool.js';
import { PoolClients } from './pool-clients.js';
import type { SchemaNames } from './schema-names.js';
import { Session, destroy } from './session.js';
import { isReadOnly, wasRefused } from './sql-errors.js';
import type { Call, Statement } from './statement.js';

/** With doubling pauses, start-up waits about seven seconds for a server that is still booting. */
const CONNECT_TRIES = 6;
const CLOSE_DEADLINE_MS = 2000;

/** How long a statement may go unanswered before its connection is given up. */
export const STATEMENT_DEADLINE_MS = 10_000;

/** For work that may read a whole table. It is just above the server's `statement_timeout`. */
const LONG_DEADLINE_MS = 310_000;

/** No connection could be had, so the statement was never sent. */
export class UnreachableError extends PgQueueError {}
keepNames({ UnreachableError });

/** The queue's own small `DataSource`, out of reach of the app's pool, replicas and naming rules. */
@Injectable()
export class Database {
  readonly names: SchemaNames;
  /** Emits whenever a connection fails: the server may have restarted. */
  readonly connectionLost$ = new Subject<void>();
  /** Whether `open` has succeeded and `close` has not begun, for callers that cannot afford an await. */
  isOpen = false;
  /** Settles once the indexes that `open` found missing have been built, or cannot be. */
  indexed: Promise<void> = Promise.resolve();

  private opening: Promise<DataSource> | undefined;
  private dataSource: DataSource | undefined;
  private readonly closing = new AbortController();
  private readonly clients = new PoolClients();
  private readonly checkouts = new Checkouts(() => this.connectionLost$.next());
  /** The deadline for the next `runScan` of each statement, by its name. */
  private readonly patienceMs = new Map<string, number>();
  /** Keeps connections free for heartbeats and outcomes, however many slow queries are asked for. */
  private readonly slowWork: Gate;
  /** The same for users' calls about single jobs, which must not wait behind slow ones. */
  private readonly lookups: Gate;

  constructor(
    private readonly settings: DatabaseSettings,
    private readonly configs: ConnectionConfigs,
  ) {
    this.names = settings.names;
    this.slowWork = new Gate(Math.max(1, Math.floor(settings.poolSize / 2)));
    this.lookups = new Gate(Math.max(1, Math.floor(settings.poolSize / 4)));
  }

  /** Connects and prepares the schema, once. Every query waits for this. */
  async open(): Promise<DataSource> {
    this.checkNotClosed();
    return (this.opening ??= this.connectAndPrepare());
  }

  /** Closes every connection, by force if the server does not answer. */
  async close(): Promise<void> {
    if (this.closing.signal.aborted) return;
    this.closing.abort();
    this.isOpen = false;
    await this.disconnect();
  }

  /** Runs one of the queue's statements in a transaction of its own. */
  async run<Params extends object, Row>(
    statement: Statement<Params, Row>,
    params: Params,
    deadlineMs = STATEMENT_DEADLINE_MS,
  ): Promise<Row[]> {
    const call = statement.call(this.names, params);
    return this.borrow(await this.open(), deadlineMs, (session) => session.run(call));
  }

  /**
   * Runs a statement and then a sequel, each in a transaction of its own, without a round trip between
   * them. It resolves as soon as the first is answered. The sequel may run even if the first fails.
   */
  async runWithSequel<Row>(
    first: Call<Row>,
    sequel: Call<unknown>,
    deadlineMs: number,
  ): Promise<{ rows: Row[]; sequelDone: Promise<unknown> }> {
    const dataSource = await this.open();
    return new Promise((resolve, reject) => {
      const sequelDone: Promise<unknown> = this.borrow(dataSource, deadlineMs, async (session) => {
        const answer = session.run(first);
        const sentEarly = session.pipelines ? session.run(sequel) : undefined;
        // Its failure must not be taken for that of the first, so it counts only once that is answered.
        sentEarly?.catch(() => undefined);
        resolve({ rows: await answer, sequelDone });
        return sentEarly ?? session.run(sequel);
      });
      sequelDone.catch(reject);
    });
  }

  /**
   * Runs a statement whose cost grows with the backlog, for a caller that repeats it after a failure.
   * Its deadline starts short, in case the connection is dead, and grows if the statement needs it.
   */
  async runScan<Params extends object, Row>(
    statement: Statement<Params, Row>,
    params: Params,
  ): Promise<Row[]> {
    const startedAt = performance.now();
    try {
      return await this.run(statement, params, this.patienceMs.get(statement.name));
    } finally {
      const nextMs = Math.max(3 * (performance.now() - startedAt), STATEMENT_DEADLINE_MS);
      this.patienceMs.set(statement.name, Math.round(Math.min(nextMs, LONG_DEADLINE_MS)));
    }
  }

  /** Runs a quick statement for a user, who may ask for any number at once. */
  lookUp<Params extends object, Row>(
    statement: Statement<Params, Row>,
    params: Params,
  ): Promise<Row[]> {
    return this.lookups.pass(() => this.run(statement, params));
  }

  /** The same for a statement that may take long. */
  runAside<Params extends object, Row>(
    statement: Statement<Params, Row>,
    params: Params,
  ): Promise<Row[]> {
    return this.slowWork.pass(() => this.run(statement, params, LONG_DEADLINE_MS));
  }

  /** Runs queries of no fixed shape or cost in one transaction. */
  async transaction<T>(work: (manager: EntityManager) => Promise<T>): Promise<T> {
    const dataSource = await this.open();
    return this.slowWork.pass(() => this.transactionOn(dataSource, work));
  }

  private transactionOn<T>(
    dataSource: DataSource,
    work: (manager: EntityManager) => Promise<T>,
  ): Promise<T> {
    return this.borrow(dataSource, LONG_DEADLINE_MS, (session, runner) =>
      session.transaction(() => work(runner.manager)),
    );
  }

  private async borrow<T>(
    dataSource: DataSource,
    deadlineMs: number,
    work: (session: Session, runner: QueryRunner) => Promise<T>,
  ): Promise<T> {
    this.checkNotClosed();
    const startedAt = performance.now();
    let checkout: Checkout | undefined;
    let session: Session | undefined;
    let wentWell = false;
    try {
      const { runner, client } = (checkout = await this.checkouts.take(dataSource));
      if (!this.clients.isDoubted(client)) {
        const setUpMs = Math.min(deadlineMs, STATEMENT_DEADLINE_MS);
        session = Session.of(client) ?? (await withDeadline(Session.setUp(client), setUpMs));
        const result = await withDeadline(work(session, runner), deadlineMs);
        this.clients.noteAnswer(client);
        wentWell = true;
        return result;
      }
      destroy(client);
    } catch (error) {
      if (error instanceof DeadlineError) this.clients.doubtSince(startedAt);
      if (isReadOnly(error)) this.clients.doubtSince(performance.now());
      else if (session && wasRefused(error)) throw error;
      if (checkout) destroy(checkout.client);
      this.connectionLost$.next();
      if (session) throw error;
      throw new UnreachableError(`Cannot reach PostgreSQL: ${reasonOf(error)}`, { cause: error });
    } finally {
      if (checkout) this.checkouts.giveBack(checkout, wentWell);
    }
    return this.borrow(dataSource, deadlineMs, work);
  }

  private checkNotClosed(): void {
    if (this.closing.signal.aborted) throw new UnreachableError('The queue has shut down');
  }

  private async connectAndPrepare(): Promise<DataSource> {
    const dataSource = (this.dataSource = await this.connect());
    try {
      const unindexed = await prepareSchema(
        (work) => this.transactionOn(dataSource, work),
        this.names,
        this.settings.migrations,
      );
      if (unindexed) this.finishIndexes(unindexed);
      this.isOpen = !this.closing.signal.aborted;
      return dataSource;
    } catch (error) {
      await this.disconnect();
      throw error;
    }
  }

  private finishIndexes(warning: string): void {
    if (this.settings.migrations === 'verify') return logger.warn(warning);
    const { listener, pool } = this.configs;
    const { signal } = this.closing;
    this.indexed = detached(() => buildLateIndexes(listener ?? pool, this.names, signal));
    this.indexed.catch((error: unknown) => {
      if (!signal.aborted) logger.warn(`${warning} This process cannot: ${reasonOf(error)}`);
    });
  }

  private async connect(): Promise<DataSource> {
    for (let tries = 1; ; tries++) {
      this.checkNotClosed();
      try {
        return await withDeadline(this.createDataSource().initialize(), 3 * STATEMENT_DEADLINE_MS);
      } catch (error) {
        this.clients.cutAll();
        if (tries === CONNECT_TRIES) {
          // The error is not attached as a cause: one about a malformed URL would carry the URL.
          throw new UnreachableError(
            `The queue cannot connect to PostgreSQL (tried ${tries} times): ${reasonOf(error)}`,
          );
        }
        await pause(backoffMs(tries, 250, 4000), this.closing.signal);
      }
    }
  }

  private async disconnect(): Promise<void> {
    const { dataSource } = this;
    this.dataSource = undefined;
    this.checkouts.releaseSpare();
    if (dataSource) await succeedsWithin(dataSource.destroy(), CLOSE_DEADLINE_MS);
    this.clients.cutAll();
  }

  private createDataSource(): DataSource {
    return new DataSource({
      type: 'postgres',
      // Only the pool, so that TypeORM cannot switch to pg-native, whose sockets are out of reach.
      driver: { Pool: OwnPool },
      extra: {
        ...this.configs.pool,
        Client: this.clients.Client,
        max: this.settings.poolSize,
        idleTimeoutMillis: 60_000,
        allowExitOnIdle: true,
        pipeline: true,
      },
      installExtensions: false,
      poolErrorHandler: () => this.connectionLost$.next(),
    });
  }
}
