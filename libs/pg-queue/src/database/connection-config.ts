import type { PoolConfig } from 'pg';
import type { DataSource } from 'typeorm';
import { InvalidOptionError } from '../support/errors.js';
import { readConnectionSource } from './connection-source.js';
import type { DatabaseOptions } from './database.options.js';
import { TYPE_PARSERS } from './type-parsers.js';

/** Where the queue's pool and its listener connect. */
export class ConnectionConfigs {
  readonly pool: PoolConfig;
  /** Undefined when the queue only polls. */
  readonly listener: PoolConfig | undefined;

  constructor({ connection, listenConnection }: DatabaseOptions, appDataSource?: DataSource) {
    const source = connection ?? appDataSource;
    if (source === undefined) {
      throw new InvalidOptionError(
        'PgQueueModule has no "connection" option, and found no default TypeORM DataSource to ' +
          'borrow settings from. With Prisma, Drizzle, Kysely or any other client, pass the ' +
          "database's URL or your pg.Pool: PgQueueModule.forRoot({ connection: process.env.DATABASE_URL }). " +
          'If you do, that value is undefined here. With TypeORM, import TypeOrmModule.forRoot(), ' +
          'or pass a named DataSource as "connection".',
      );
    }
    this.pool = toPoolConfig('connection', source);
    if (listenConnection === false) return;
    this.listener =
      listenConnection === undefined || listenConnection === null
        ? this.pool
        : toPoolConfig('listenConnection', listenConnection);
  }
}

function toPoolConfig(name: string, source: unknown): PoolConfig {
  const borrowed = readConnectionSource(name, source);
  return {
    fallback_application_name: 'nest-pg-queue',
    keepAlive: true,
    // The system's default is two hours, by which time a firewall has forgotten the connection.
    keepAliveInitialDelayMillis: 10_000,
    ...borrowed,
    connectionTimeoutMillis: Number(borrowed.connectionTimeoutMillis) || 5000,
    types: TYPE_PARSERS,
  };
}
