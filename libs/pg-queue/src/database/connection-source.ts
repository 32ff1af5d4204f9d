import { Socket } from 'node:net';
import type { PoolConfig } from 'pg';
import type { DataSource } from 'typeorm';
import { isNear } from '../support/checks.js';
import { InvalidOptionError } from '../support/errors.js';
import { logger } from '../support/outage-log.js';
import { show } from '../support/text.js';

/** What TypeORM's PostgreSQL options say about reaching the server. */
interface TypeOrmCredentials extends Pick<
  PoolConfig,
  'host' | 'port' | 'password' | 'database' | 'ssl'
> {
  type?: string;
  url?: string;
  username?: string;
  applicationName?: string;
  connectTimeoutMS?: number;
  replication?: { master: TypeOrmCredentials };
  extra?: PoolConfig;
}

type Fields = Record<string, unknown>;

const SERVER_KEYS = ['connectionString', 'host'];
const ADDRESS_KEYS = [...SERVER_KEYS, 'port', 'user', 'password', 'database'];

/** How to reach the server. */
const BORROWED_KEYS = [
  ...ADDRESS_KEYS,
  'ssl',
  'sslnegotiation',
  'enableChannelBinding',
  'stream',
  'options',
  'application_name',
  'connectionTimeoutMillis',
  'keepAlive',
  'keepAliveInitialDelayMillis',
];

/** The rest of a `pg` config. Pool sizes, timeouts and parsers are tuned for the app, and left behind. */
const LEFT_KEYS = [
  ...['max', 'min', 'poolSize', 'maxUses', 'maxLifetimeSeconds', 'idleTimeoutMillis'],
  ...['query_timeout', 'statement_timeout', 'lock_timeout', 'idle_in_transaction_session_timeout'],
  ...['allowExitOnIdle', 'log', 'verify', 'onConnect', 'Client', 'Promise', 'types', 'binary'],
  ...['pipeline', 'client_encoding', 'fallback_application_name', 'scramMaxIterations'],
];

const OTHER_SPELLINGS = { url: 'connectionString', username: 'user' };
const POSTGRES_URL = /^(postgres(ql)?:|pg:|socket:)/;

/**
 * The way to the server, from whatever was given as the option `name`.
 * Its errors never show the value, which may hold a password.
 */
export function readConnectionSource(name: string, source: unknown): PoolConfig {
  const given = settingsOf(name, source);
  // Key by key, because `pg` hides the password from a spread.
  const borrowed = BORROWED_KEYS.filter((key) => given[key] !== undefined);
  return Object.fromEntries(borrowed.map((key) => [key, given[key]]));
}

function settingsOf(name: string, source: unknown): Fields {
  if (typeof source === 'string' && (POSTGRES_URL.test(source) || source.startsWith('/'))) {
    return { connectionString: source };
  }
  if (typeof source !== 'object' || source === null) refuseSource(name);
  const fields = source as Fields;
  if ('createQueryRunner' in source) return readDataSource(name, source as DataSource);
  // By shape, since the app may have another copy of `pg`.
  if ('totalCount' in source && fields.options) return fields.options as Fields;
  if ('connectionParameters' in source) return readClient(name, fields);
  if (typeof fields.then === 'function') {
    refuseSource(name, 'This is a promise: await it in the factory of forRootAsync.');
  }
  if ('searchParams' in source) refuseSource(name, 'This is a URL object: pass its href.');
  checkConfig(name, fields);
  return fields;
}

/** `pg` ignores what it does not know, and would connect to whichever server its defaults name. */
function checkConfig(name: string, config: Fields): void {
  for (const [wrong, right] of Object.entries(OTHER_SPELLINGS)) {
    if (wrong in config) throw new InvalidOptionError(unknownKey(name, wrong, right));
  }
  const keys = Object.keys(config);
  const unknown = keys.filter((key) => !BORROWED_KEYS.includes(key) && !LEFT_KEYS.includes(key));
  const namesServer = [...SERVER_KEYS, 'stream'].some((key) => config[key]);
  const isConfig = isPlain(config)
    ? keys.length === 0 || unknown.length < keys.length
    : ADDRESS_KEYS.some((key) => key in config);
  const doubts = unknown.flatMap((key) => {
    const meant = meantBy(key, config);
    return meant ? [{ meant, message: unknownKey(name, key, meant) }] : [];
  });

  const fatal = doubts.find(({ meant }) => !isConfig || SERVER_KEYS.includes(meant));
  if (fatal && !namesServer && isPlain(config)) throw new InvalidOptionError(fatal.message);
  if (!isConfig) {
    refuseSource(name, "This object names no server. For an ORM's client, pass the URL it uses.");
  }
  for (const key of ['connectionString', 'host', 'options']) {
    if (config[key] && typeof config[key] !== 'string') {
      throw new InvalidOptionError(`${name}.${key} must be a string`);
    }
  }
  // A config may well carry keys for other readers, so these do not stop the app.
  if (config.connectionString) return;
  for (const { message } of doubts) logger.warn(`${message} It is ignored.`);
}

/** The missing key that an unknown one seems to stand for. */
function meantBy(key: string, config: Fields): string | undefined {
  const value = config[key];
  if (typeof value === 'string' && POSTGRES_URL.test(value)) return 'connectionString';
  return ADDRESS_KEYS.find(
    (known) => config[known] === undefined && isNear(key.toLowerCase(), known.toLowerCase()),
  );
}

/** Not by comparing with `Object.prototype`, of which a test runner's sandbox has its own. */
function isPlain(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function unknownKey(name: string, key: string, meant: string): string {
  return `Unknown option ${show(key)} in ${name}. Did you mean "${meant}"?`;
}

function refuseSource(name: string, hint = ''): never {
  throw new InvalidOptionError(
    `${name} must be a postgres:// URL, a pg pool config or a DataSource, or else a pg Pool or Client. ${hint}`.trim(),
  );
}

function readClient(name: string, client: Fields): Fields {
  const { connectionParameters, enableChannelBinding, connection } = client;
  if (hasOwnStream(Object(connection) as Fields)) {
    throw new InvalidOptionError(
      `${name} is a pg Client with a "stream" of its own, which cannot be borrowed. Pass the client's config, or a Pool.`,
    );
  }
  const parsed = connectionParameters as Fields;
  return { ...parsed, password: parsed.password, enableChannelBinding };
}

/** A client keeps only the socket that its `stream` option made. An ordinary one can be made again. */
function hasOwnStream({ stream, ssl }: Fields): boolean {
  // Once `pg` has started TLS, the socket is beneath that.
  const socket = (ssl && (stream as Fields)._parent) || stream;
  if (!socket) return false;
  return Object.getPrototypeOf(socket) !== Socket.prototype || Object.hasOwn(socket, 'connect');
}

function readDataSource(name: string, dataSource: DataSource): Fields {
  const options = dataSource.options as TypeOrmCredentials;
  if (options.type !== 'postgres') {
    throw new InvalidOptionError(
      `${name} needs a DataSource of type "postgres", but this one is ${show(options.type)}`,
    );
  }
  const primary = options.replication?.master ?? options;
  return {
    connectionString: primary.url,
    host: primary.host,
    port: primary.port,
    user: primary.username,
    password: primary.password,
    database: primary.database,
    ssl: primary.ssl,
    application_name: options.applicationName ?? primary.applicationName,
    connectionTimeoutMillis: options.connectTimeoutMS,
    ...options.extra,
  };
}
