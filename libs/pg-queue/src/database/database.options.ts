import type { DataSource } from 'typeorm';
import { checkChoice, checkInteger } from '../support/checks.js';
import { DEFAULT_SCHEMA, SchemaNames } from './schema-names.js';

/** A `pg` pool config. It is spelled out here so that users do not need `@types/pg`. */
export interface ConnectionConfig {
  connectionString?: string;
  host?: string;
  port?: number;
  user?: string;
  password?: string | (() => string | Promise<string>);
  database?: string;
  ssl?: boolean | object;
  options?: string;
  application_name?: string;
  connectionTimeoutMillis?: number;
  keepAlive?: boolean;
  /** Ignored: the `poolSize` option sets the size of the queue's pool. */
  max?: number;
}

/** A `pg.Pool` or `pg.Client`. The queue copies its way to the server, and never uses or ends it. */
export interface PgConnection {
  connect(...args: never[]): unknown;
  query(...args: never[]): unknown;
  end(...args: never[]): unknown;
}

/** Where the queue keeps its jobs, and how it gets there. */
export interface DatabaseOptions {
  /** A URL or a `pg` config, or a pool, client or `DataSource` to borrow settings from. Default: the app's `DataSource`. */
  connection?: string | ConnectionConfig | PgConnection | DataSource;
  /** The queue's own connections, beside the one that listens. Default: 4. */
  poolSize?: number;
  /** A direct connection for LISTEN when `connection` is a pooler, or `false` to poll only. */
  listenConnection?: string | ConnectionConfig | PgConnection | false;
  /** The PostgreSQL schema that holds every object of the queue. Default: `'pgqueue'`. */
  schema?: string;
  /** `'verify'` only checks the schema, for a role that may not create objects. Default: `'run'`. */
  migrations?: 'run' | 'verify';
}

/** Those options, checked and with defaults. `ConnectionConfigs` reads the connections. */
export class DatabaseSettings {
  static readonly KEYS = ['connection', 'poolSize', 'listenConnection', 'schema', 'migrations'];

  readonly poolSize: number;
  readonly names: SchemaNames;
  readonly migrations: 'run' | 'verify';

  constructor(options: DatabaseOptions) {
    // Two at least, so that a slow query of the history cannot hold up heartbeats.
    this.poolSize = checkInteger('poolSize', options.poolSize ?? 4, 2, 1000);
    this.names = new SchemaNames(options.schema ?? DEFAULT_SCHEMA);
    this.migrations = checkChoice('migrations', options.migrations ?? 'run', ['run', 'verify']);
  }
}
