import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { runCli } from '../../libs/cli/src/run-cli.js';
import { eventually } from '../support/eventually.js';
import { PostgresServer } from '../support/postgres-server.js';
import { handler } from '../support/queue-app.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { NO_POLLING, reaches, useTestBed } from '../support/test-bed.js';

// Its own server, because doctor looks at all of it.
let server: PostgresServer;
beforeAll(async () => (server = await PostgresServer.start({ settings: { autovacuum: 'off' } })));
afterAll(() => server.destroy());
const bed = useTestBed(() => server.url);

async function cli(...argv: string[]) {
  const result = { code: 0, out: '', err: '' };
  const out = { log: (text) => (result.out += text), error: (text) => (result.err += text) };
  result.code = await runCli(['--schema', bed.schema, ...argv], { DATABASE_URL: bed.url }, out);
  return result;
}
const json = async (...argv) => JSON.parse((await cli(...argv, '--json')).out);
const problems = async (...argv) => (await json('doctor', ...argv)).filter(({ ok }) => !ok);

describe('pg-queue', () => {
  it('runs as a program that exits by itself, with its exit code', () => {
    const run = (...argv) =>
      spawnSync(
        process.execPath,
        ['--import', './test/support/register-typescript.mjs', 'libs/cli/src/main.ts', ...argv],
        {
          encoding: 'utf8',
          env: { ...process.env, DATABASE_URL: '' },
          timeout: 40_000,
        },
      );

    expect(run('migrate', '--url', bed.url, '--schema', bed.schema)).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('up to date'),
    });
    expect(run('--version')).toMatchObject({
      status: 0,
      stdout: `${JSON.parse(readFileSync('package.json', 'utf8')).version}\n`,
    });
    expect(run('stats')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('--url or DATABASE_URL'),
    });
  });

  it('changes no schema except with migrate', async () => {
    expect(await cli('stats')).toMatchObject({
      code: 1,
      err: expect.stringMatching(/but only "pg-queue migrate" changes it.*pg-queue sql/s),
    });

    expect((await cli('migrate')).code).toBe(0);
    expect(await json('stats')).toEqual([]);
  });

  it('prints SQL that installs a working queue', async () => {
    await bed.sql((await cli('sql')).out);

    const { queue, jobs } = await bed.start([handler('a', () => {})], { migrations: 'verify' });
    await reaches(jobs, await queue.enqueue('a'), 'completed');
    const { to } = await json('sql');
    expect((await cli('sql', '--from', String(to))).out).toBe('');
  });

  it('enqueues a job that a worker runs, and shows it', async () => {
    const { jobs } = await bed.start([handler('a', ({ n }) => new Set([BigInt(n)]))], {
      worker: NO_POLLING,
    });

    const { out: id } = await cli(
      'enqueue',
      'a',
      '{"n": 5}',
      '--priority=-2',
      '--metadata',
      '{"by": "cli"}',
      '--group',
      'g',
    );
    await reaches(jobs, { id }, 'completed');

    expect(await json('show', id)).toMatchObject({
      payload: { n: 5 },
      result: ['5'],
      priority: -2,
      group: 'g',
    });
    expect(await json('jobs', '--metadata', '{"by": "cli"}', '--state', 'completed')).toMatchObject(
      [{ id }],
    );
    expect((await cli('stats')).out).toMatch(/^task +pending .*\na +0 +0 +1 +0 +0 +- +no$/);
  });

  it('cancels, retries, pauses and resumes', async () => {
    const { queue, jobs } = await bed.start();
    const [first] = await queue.enqueueMany([{ task: 'a' }, { task: 'a' }, { task: 'b' }]);

    expect(await json('cancel', '--task', 'a')).toEqual({ changed: 2, unchanged: [] });
    expect(await cli('retry', first.id, '999')).toMatchObject({
      code: 1,
      out: expect.stringMatching(/Changed: 1\n.*"999"/),
    });
    await cli('pause', 'a');
    await cli('pause', 'b');
    await cli('resume', 'b');

    expect(await jobs.stats()).toMatchObject([
      { task: 'a', pending: 1, cancelled: 1, paused: true },
      { task: 'b', pending: 1, paused: false },
    ]);
  });

  it("does not let a job's text drive the terminal", async () => {
    const { queue } = await bed.start();
    const task = 'a\u001b[2J\u009b\n\u202e';
    const { id } = await queue.enqueue(task, task);

    for (const argv of [['jobs'], ['stats'], ['show', id], ['jobs', '--json'], ['doctor']]) {
      expect((await cli(...argv)).out).toMatch(/^[ -~\n]+$/);
    }
    expect(await json('show', id)).toMatchObject({ task, payload: task });
  });

  it('exits with 2 on wrong usage and 1 on failure, naming the cause', async () => {
    await cli('migrate');

    for (const [argv, code, message] of [
      [[], 2, 'Name a command'],
      [['explode'], 2, 'no command "explode"'],
      [['stats', '--nope'], 2, '--nope'],
      [['stats', '--task', 'a'], 2, 'stats has no flag --task'],
      [['show'], 2, 'show takes <id>'],
      [['cancel'], 2, 'either ids or a filter'],
      [['enqueue', 'a', '{'], 2, 'not valid JSON'],
      [['enqueue', 'a', '--delay', 'soon'], 2, 'delay must be'],
      [['jobs', '--state', 'lost'], 2, 'state must be'],
      [['show', '404'], 1, 'no job "404"'],
    ] as const) {
      expect(await cli(...argv)).toEqual({ code, out: '', err: expect.stringContaining(message) });
    }
    expect(await cli('--help')).toMatchObject({ code: 0, out: expect.stringContaining('doctor') });
    expect(await cli('jobs', '--help')).toMatchObject({
      code: 0,
      out: expect.stringContaining('--before'),
    });
  });
});

describe('pg-queue doctor', () => {
  it('finds nothing wrong with a healthy queue', async () => {
    const { queue } = await bed.start([handler('a', () => {})]);
    await queue.waitFor(await queue.enqueue('a'));

    const { code, out } = await cli('doctor');

    expect([code, out.match(/^ok /gm)?.length]).toEqual([0, 7]);
  });

  it('finds a missing schema', async () => {
    expect(await cli('doctor')).toMatchObject({
      code: 1,
      out: expect.stringMatching(/PROBLEM +schema.*\n +Run: pg-queue migrate/),
    });
  });

  it('finds due jobs that no worker runs', async () => {
    const { queue } = await bed.start();
    await queue.pause('paused');
    await queue.enqueueMany([
      { task: 'orphan' },
      { task: 'paused' },
      { task: 'later', delay: '1h' },
    ]);

    expect(await problems()).toMatchObject([
      { check: 'workers', found: expect.stringMatching(/: "orphan" \(1\)$/) },
    ]);
  });

  it('finds that notifications do not arrive', async () => {
    await cli('migrate');
    const proxy = await TcpProxy.start(bed.url);
    bed.defer(() => proxy.close());
    proxy.inspect = (_, from, chunk) => !(from === 'server' && chunk.includes('doctor'));

    expect(await problems('--url', proxy.url)).toMatchObject([{ check: 'listen' }]);
  });

  it('names the oldest transaction', async () => {
    await cli('migrate');
    const client = await bed.client();
    const [, , { rows }] = (await client.query(
      'begin; select txid_current(); select pg_backend_pid() as pid',
    )) as any;

    expect((await cli('doctor')).out).toContain(
      `the oldest, process ${rows[0].pid}, has been open for`,
    );
  });

  it('finds a notification queue that a listener has pinned', async () => {
    await cli('migrate');
    const listener = await bed.client();
    await listener.query('listen pinned');
    await listener.query('begin');
    // A little over 1% of the server's 8 GB.
    await bed.sql(
      `select count(pg_notify('pinned', n || repeat('x', 7900))) from generate_series(1, 11000) n`,
    );

    expect(await problems()).toMatchObject([{ check: 'notification queue' }]);
  });

  it('finds dead rows', async () => {
    await cli('migrate');
    const client = await bed.client();
    await client.query(
      bed.inSchema(`insert into queue.jobs (task, payload, bytes, run_at, due) select 'a', '1', 1, now(), true from generate_series(1, 100000);
        delete from queue.jobs`),
    );
    // A backend reports its counts when it ends.
    await client.end();

    await eventually(async () => expect(await problems()).toMatchObject([{ check: 'dead rows' }]));
  });
});
