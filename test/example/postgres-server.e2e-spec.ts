import { existsSync } from 'node:fs';
import pg from 'pg';
import { PostgresServer } from '../support/postgres-server.js';

async function query(url: string, sql: string) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(sql)).rows;
  } finally {
    await client.end();
  }
}

describe('PostgresServer', () => {
  let server: PostgresServer;

  beforeAll(async () => {
    server = await PostgresServer.start({ settings: { max_connections: 17 } });
  });
  afterAll(() => server.destroy());

  it('applies settings, and keeps fsync on', async () => {
    expect(await query(server.url, 'show max_connections')).toEqual([{ max_connections: '17' }]);
    expect(await query(server.url, 'show fsync')).toEqual([{ fsync: 'on' }]);
  });

  it('keeps committed rows over a crash', async () => {
    await query(server.url, 'create table kept as select 1 as n');
    await server.restart('immediate');
    expect(await query(server.url, 'table kept')).toEqual([{ n: 1 }]);
  });

  it('refuses connections while stopped, and can be stopped twice', async () => {
    await server.stop('fast');
    await server.stop('fast');
    await expect(query(server.url, 'select 1')).rejects.toThrow('ECONNREFUSED');
    await server.resume();
    expect(await query(server.url, 'select 1 as n')).toEqual([{ n: 1 }]);
  });

  it('leaves nothing behind when destroyed', async () => {
    const [{ data_directory }] = await query(server.url, 'show data_directory');
    await server.destroy();
    await expect(query(server.url, 'select 1')).rejects.toThrow('ECONNREFUSED');
    expect(existsSync(data_directory)).toBe(false);
  });

  it("reports the server's reason for not starting", async () => {
    await expect(PostgresServer.start({ settings: { no_such_setting: 1 } })).rejects.toThrow(
      'unrecognized configuration parameter "no_such_setting"',
    );
  });
});
