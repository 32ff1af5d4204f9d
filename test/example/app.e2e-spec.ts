import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { freePort, PostgresServer } from '../support/postgres-server.js';

// The example uses fixed names, so it gets servers of its own and never the shared database.

async function until(condition: () => unknown, explain: () => string) {
  const deadline = Date.now() + 40_000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`Timed out waiting for ${explain()}`);
    await setTimeout(25);
  }
}

async function query(url: string, sql: string) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(sql)).rows;
  } finally {
    await client.end();
  }
}

/** `npm start` in a process group of its own, as a terminal would run it. */
class Example {
  static readonly running = new Set<Example>();
  output = '';
  private readonly child;

  private constructor(
    readonly port: number,
    databaseUrl: string,
  ) {
    this.child = spawn('npm', ['start'], {
      cwd: fileURLToPath(new URL('../..', import.meta.url)),
      detached: true,
      env: { ...process.env, PORT: String(port), DATABASE_URL: databaseUrl, NO_COLOR: '1' },
    });
    Example.running.add(this);
    this.child.stdout.on('data', (chunk) => (this.output += chunk));
    this.child.stderr.on('data', (chunk) => (this.output += chunk));
    this.child.on('close', () => Example.running.delete(this));
  }

  static async start(databaseUrl = '') {
    const example = new Example(await freePort(), databaseUrl);
    await until(
      () => example.output.includes('Ctrl-C') || !Example.running.has(example),
      () => `the tour:\n${example.output}`,
    );
    expect(example.output).toMatch(/Job \d+ \(send-welcome-email\) is completed/);
    return example;
  }

  get embeddedUrl() {
    return /postgres:\/\/\S+/.exec(this.output)![0];
  }

  async request(path: string, body?: unknown): Promise<{ status: number; body: any }> {
    const response = await fetch(`http://127.0.0.1:${this.port}${path}`, {
      method: body ? 'POST' : 'GET',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
    return { status: response.status, body: JSON.parse((await response.text()) || 'null') };
  }

  async stop(signal: NodeJS.Signals) {
    process.kill(-this.child.pid!, signal);
    await until(
      () => !Example.running.has(this),
      () => `the app to end:\n${this.output}`,
    );
  }
}

afterAll(() => Promise.all([...Example.running].map((example) => example.stop('SIGKILL'))));

describe('the example app', () => {
  let example: Example;

  beforeAll(async () => {
    example = await Example.start();
  });

  it('saves a user and runs the welcome job', async () => {
    const email = 'first@example.com';
    const { status, body } = await example.request('/users', { email });
    expect(status).toBe(201);
    expect(body.user).toEqual({ id: expect.any(Number), email });

    const job = async () => (await example.request(`/jobs/${body.jobId}`)).body;
    await until(
      async () => (await job()).state === 'completed',
      () => 'the job to complete',
    );
    expect(await job()).toMatchObject({ payload: { email }, result: { sentTo: email } });
  });

  it('rolls the job back with a duplicate address', async () => {
    const email = 'twice@example.com';
    expect((await example.request('/users', { email })).status).toBe(201);
    expect((await example.request('/users', { email })).status).toBe(409);

    const jobs = `select id from pgqueue.jobs where payload->>'email' = '${email}'`;
    expect(await query(example.embeddedUrl, jobs)).toHaveLength(1);
  });

  it('pays an expense once it is approved', async () => {
    const { body } = await example.request('/expenses', { employee: 'Ada', amount: 42 });
    const path = `/expenses/${body.jobId}`;
    const claim = async () => (await example.request(path)).body;
    const decide = async (approved, at = path) =>
      (await example.request(`${at}/decision`, { approved })).status;
    await until(
      async () => (await claim()).steps.at(-1)?.state === 'waiting',
      () => 'the claim to wait',
    );

    expect([await decide('yes'), await decide(true, '/expenses/1'), await decide(true)]).toEqual([
      400, 404, 201,
    ]);

    await until(
      async () => (await claim()).state === 'completed',
      () => 'the claim to complete',
    );
    expect(await claim()).toMatchObject({
      result: { outcome: 'paid' },
      steps: ['ask', 'decided', 'pay', 'confirm'].map((name) => ({ name, state: 'completed' })),
    });
    expect(example.output.match(/Please decide/g)).toHaveLength(1);
    expect(await decide(false)).toBe(409);
  });

  it.each([{}, { email: 5 }, { email: 'no-at-sign' }])('refuses the body %j', async (body) => {
    expect((await example.request('/users', body)).status).toBe(400);
  });

  it.each(['999999', 'abc', '9'.repeat(30)])('has no job %s', async (id) => {
    expect((await example.request(`/jobs/${id}`)).status).toBe(404);
  });
});

describe('npm start', () => {
  it.each(['SIGINT', 'SIGKILL'] as const)('leaves no server behind after %s', async (signal) => {
    const example = await Example.start();
    const [{ data_directory }] = await query(example.embeddedUrl, 'show data_directory');

    await example.stop(signal);

    await until(
      () => !existsSync(data_directory),
      () => `${data_directory} to be deleted`,
    );
    await expect(query(example.embeddedUrl, 'select 1')).rejects.toThrow('ECONNREFUSED');
    expect(example.output).not.toMatch(/WARN|ERROR/);
  });

  it('uses DATABASE_URL, run after run, and leaves its other tables alone', async () => {
    const server = await PostgresServer.start();
    try {
      await query(server.url, `create table users as select 'mine' as name`);
      for (const run of [1, 2]) {
        const example = await Example.start(server.url);
        await example.stop('SIGINT');
        expect(example.output).not.toContain('temporary PostgreSQL');
        expect(await query(server.url, 'table pgqueue_example_users')).toHaveLength(run);
      }
      expect(await query(server.url, 'table users')).toEqual([{ name: 'mine' }]);
    } finally {
      await server.destroy();
    }
  });
});
