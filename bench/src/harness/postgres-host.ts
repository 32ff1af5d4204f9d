import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { PostgresServer } from '../../../test/support/postgres-server.js';
import type { JobTable } from '../queues.js';
import type { Cleanup } from './cleanup.js';
import type { Site } from './site.js';

const CONNECT_TIMEOUT_MS = 10_000;
const REPORTED_SETTINGS = ['fsync', 'synchronous_commit', 'shared_buffers'];

/** Opens a connection that `cleanup` will close. */
export async function connect(url: string, cleanup: Cleanup): Promise<pg.Client> {
  const client = new pg.Client({
    connectionString: url,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
  });
  // The next query on a broken connection rejects, and that fails the case.
  client.on('error', () => undefined);
  await client.connect();
  cleanup.defer(() => client.end());
  return client;
}

/** The first column of the first row of a query, as a number. */
export async function queryNumber(
  client: pg.Client,
  text: string,
  values?: unknown[],
): Promise<number> {
  const { rows } = await client.query<unknown[]>({ text, values, rowMode: 'array' });
  return Number(rows[0]?.[0]);
}

/** The PostgreSQL server that all cases share. */
export class PostgresHost {
  private constructor(
    private readonly url: string,
    private readonly admin: pg.Client,
    private readonly isOwn: boolean,
  ) {}

  /** Starts a server at its default settings, or uses the one at `url`. */
  static async open(url: string | undefined, cleanup: Cleanup): Promise<PostgresHost> {
    if (url !== undefined) return new PostgresHost(url, await connect(url, cleanup), false);
    const server = await PostgresServer.start();
    cleanup.defer(() => server.destroy());
    if (server.binaries.source === 'npm') {
      throw new Error(
        'The PostgreSQL from npm is compiled for size, so its figures would mislead. Install PostgreSQL, or set PG_BIN.',
      );
    }
    return new PostgresHost(server.url, await connect(server.url, cleanup), true);
  }

  /** The server's version and the settings that bear most on the figures, as it reports them. */
  async describe(): Promise<string> {
    const { rows } = await this.admin.query<{ description: string }>(
      `select format('PostgreSQL %s (%s)', split_part(current_setting('server_version'), ' ', 1),
                     string_agg(name || '=' || current_setting(name), ', ')) as description
       from unnest($1::text[]) as name`,
      [REPORTED_SETTINGS],
    );
    return String(rows[0]?.description);
  }

  /** Gives a case a database of its own, or on the user's server a scratch schema. */
  async createSite(table: JobTable, cleanup: Cleanup): Promise<Site> {
    const schema = `queue_bench_${randomBytes(4).toString('hex')}`;
    const url = this.isOwn ? await this.createDatabase(schema, cleanup) : this.url;
    if (!this.isOwn)
      cleanup.defer(() => this.admin.query(`drop schema if exists ${schema} cascade`));

    const sql = await connect(url, cleanup);
    const jobs = `${schema}.${table.name}`;
    // As a filter, the state cannot tempt the planner away from the primary key.
    const unfinished = `select count(*) filter (where ${table.unfinished}) from ${jobs}`;
    return {
      address: { url, schema },
      sql,
      stored: () => queryNumber(sql, `select count(*) from ${jobs}`),
      unfinished: (ids) =>
        ids
          ? queryNumber(sql, `${unfinished} where ${table.byIds}`, [ids])
          : queryNumber(sql, unfinished),
      rest: async () => {
        await sql.query(`vacuum analyze ${jobs}`);
        if (this.isOwn) await sql.query('checkpoint');
      },
    };
  }

  private async createDatabase(name: string, cleanup: Cleanup): Promise<string> {
    await this.admin.query(`create database ${name}`);
    cleanup.defer(() => this.admin.query(`drop database ${name} with (force)`));
    const url = new URL(this.url);
    url.pathname = name;
    return url.href;
  }
}
