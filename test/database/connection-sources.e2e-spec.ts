import { Socket } from 'node:net';
import { inspect } from 'node:util';
import type { PgQueueOptions } from 'nest-pg-queue';
import pg from 'pg';
import { runCli } from '../../libs/cli/src/run-cli.js';
import { handler } from '../support/queue-app.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { NO_POLLING, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const work = handler('work', () => undefined);

function partsOf(url: string) {
  const { hostname, port, username, password, pathname } = new URL(url);
  return {
    host: hostname,
    port: Number(port),
    user: decodeURIComponent(username),
    password: decodeURIComponent(password),
    database: pathname.slice(1),
  };
}

function setEnv(values: Record<string, string>) {
  for (const [name, value] of Object.entries(values)) {
    const before = process.env[name];
    bed.defer(() =>
      before === undefined ? delete process.env[name] : (process.env[name] = before),
    );
    process.env[name] = value;
  }
}

/** A proxy, and the start-up message of each connection made through it. */
async function watchedProxy() {
  const proxy = await TcpProxy.start(bed.url);
  bed.defer(() => proxy.close());
  const greetings: string[] = [];
  proxy.inspect = (_, from, chunk) => {
    if (from === 'client' && chunk.includes('\0database\0')) greetings.push(chunk.toString());
    return true;
  };
  return { proxy, greetings };
}

async function runsJobs(options: PgQueueOptions) {
  const { queue, jobs } = await bed.start([work], { worker: NO_POLLING, ...options });
  await reaches(jobs, await queue.enqueue('work'), 'completed');
}

describe('connection', () => {
  /** What reached the server that the driver's defaults name. */
  let byDefault: string[];

  beforeEach(async () => {
    const { proxy, greetings } = await watchedProxy();
    const { host, port } = partsOf(proxy.url);
    setEnv({ PGHOST: host, PGPORT: String(port) });
    byDefault = greetings;
  });

  it.each<[string, (url: string) => pg.Pool | pg.Client]>([
    ['a pool with a URL', (url) => new pg.Pool({ connectionString: url })],
    ['a pool with a hidden password', (url) => new pg.Pool(partsOf(url))],
    ['a client with a URL', (url) => new pg.Client(url)],
    ['a client with a hidden password', (url) => new pg.Client(partsOf(url))],
  ])('borrows the settings of %s', async (_, create) => {
    await runsJobs({ connection: create(bed.url), listenConnection: create(bed.url) });

    expect([byDefault, bed.logs]).toEqual([[], []]);
  });

  it.each([{}, { max: 3 }, { connectionString: undefined }, { ssl: false, label: 'main' }])(
    'leaves %j to the PG* variables',
    async (connection) => {
      const { user, password, database } = partsOf(bed.url);
      setEnv({ PGUSER: user, PGPASSWORD: password, PGDATABASE: database });

      await runsJobs({ connection });

      expect(byDefault).not.toEqual([]);
      expect(bed.logs).toEqual([]);
    },
  );

  const url = 'postgres://app:hunter2@db.invalid/app';
  it.each<[string, unknown, string]>([
    ["an ORM's client", new (class Orm {})(), 'names no server'],
    [
      'a client with options',
      new (class Orm {
        options = { url };
      })(),
      'names no server',
    ],
    ["another library's config", { client: 'pg', settings: { url } }, 'names no server'],
    ['an array', [url], 'names no server'],
    ['a promise', Promise.resolve(url), 'is a promise'],
    ['a URL object', new URL(url), 'pass its href'],
    ['a misspelt key', { conectionString: url }, 'Did you mean "connectionString"?'],
    ['a URL under another key', { uri: url, ssl: false }, 'Did you mean "connectionString"?'],
    ['a misspelt host', { hostname: 'db.invalid', user: 'app' }, 'Did you mean "host"?'],
  ])('refuses %s', async (_, source, message) => {
    for (const option of ['connection', 'listenConnection']) {
      const error = await bed.start([], { [option]: source }).catch((thrown) => thrown);

      expect(error.message).toContain(message);
      expect(error.message).toContain(option);
      expect(inspect(error)).not.toContain('hunter2');
    }
    expect(byDefault).toEqual([]);
  });

  it('borrows the stream of a pool, and refuses a client, which has forgotten its own', async () => {
    const { host, port, ...login } = partsOf(bed.url);
    const stream = () => {
      const socket = new Socket();
      return Object.assign(socket, {
        connect: socket.connect.bind(socket, { port, host }, () => {}),
      });
    };

    await runsJobs({ connection: new pg.Pool({ ...login, stream }) });
    await expect(runsJobs({ connection: new pg.Client({ ...login, stream }) })).rejects.toThrow(
      /"stream".*config, or a Pool/,
    );

    expect(byDefault).toEqual([]);
  });

  it('warns of a misspelt key beside a host', async () => {
    const { database, ...rest } = partsOf(bed.url);
    setEnv({ PGDATABASE: database });

    await runsJobs({ connection: { ...rest, databse: 'other' } as object });

    expect(bed.logs).toEqual([expect.stringContaining('Did you mean "database"?')]);
  });

  it('tells an app without TypeORM what to pass', async () => {
    await expect(bed.start([], { connection: undefined })).rejects.toThrow(
      /Prisma.*connection: process.env.DATABASE_URL/,
    );
  });
});

describe("the app's timeouts", () => {
  it('do not cut a slow enqueue short', async () => {
    // Set afterwards, or TypeORM's own first queries would have to beat it.
    const connection = (await bed.dataSource()).setOptions({ url: `${bed.url}?query_timeout=200` });
    const { queue } = await bed.start([], { connection, worker: false });
    await bed.sql(`
      create function queue.dawdle() returns trigger language plpgsql
        as $$ begin perform pg_sleep(0.3); return null; end $$;
      create trigger dawdle after insert on queue.jobs execute function queue.dawdle()`);

    await expect(queue.enqueue('work')).resolves.toMatchObject({ created: true });
  });

  it('reach neither the pool, the listener nor doctor, though other options do', async () => {
    const { proxy, greetings } = await watchedProxy();
    const options = encodeURIComponent(
      '-c statement_timeout=1 -c search_path=a,\\ b --lock-timeout=1 -cidle_session_timeout=1',
    );
    const url = `${proxy.url}?query_timeout=1&statement_timeout=1&lock_timeout=1&idle_in_transaction_session_timeout=1&options=${options}`;
    let report = '';

    await runsJobs({ connection: url });
    await runCli(
      ['doctor', '--url', url, '--schema', bed.schema],
      {},
      {
        log: (text) => (report += text),
        error: (text) => (report += text),
      },
    );

    expect(report).toMatch(/^ok +schema.*\nok +listen/);
    expect(greetings.length).toBeGreaterThanOrEqual(4);
    for (const greeting of greetings) {
      expect(greeting).toContain('options\0-c search_path=a,\\ b\0');
      expect(greeting).not.toContain('timeout');
    }
    expect(bed.logs).toEqual([]);
  });
});
