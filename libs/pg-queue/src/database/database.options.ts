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
