// Runs on the code of a release: see scripts/write-released-fixture.mjs. It dumps a queue in
// mid-work, as a crash would leave it, beside what that release reads from it.
import 'reflect-metadata';
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { ScheduleService } from 'nest-pg-queue';
import type { JobContext, JobState } from 'nest-pg-queue';
import pg from 'pg';
import { eventually } from '../../support/eventually.js';
import { PostgresServer } from '../../support/postgres-server.js';
import { startQueueApp } from '../../support/queue-app.js';
import { DUMPED_SCHEMA, OPTIONS, RICH, handlers } from './app.js';

const done = () => 'done';
const hang = () => new Promise(() => undefined);
function fail(): never {
  // A real stack would name the folders of whoever ran this.
  throw Object.assign(new RangeError('Out of paper'), {
    stack: 'RangeError: Out of paper\n  at print',
  });
}

const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
const later = version === '0.1.0' ? undefined : await import('./later-app.js');

const providers = handlers({
  succeeds: async (payload, job: JobContext) => {
    await job.progress(payload);
    return payload;
  },
  fails: fail,
  'backs-off': fail,
  paused: done,
  running: hang,
  exclusive: hang,
  ordered: hang,
  'one-per-group': hang,
  rated: done,
  'rated-per-group': done,
  ticks: done,
  yearly: done,
});
const server = await PostgresServer.start();
const started = await startQueueApp(
  { ...OPTIONS, ...later?.LATER_OPTIONS, connection: server.url, schema: DUMPED_SCHEMA },
  { providers: [...providers, ...(later?.laterHandlers() ?? [])] },
  false,
);
const { app, queue, jobs } = started;
const schedules = app.get(ScheduleService);
const sql = new pg.Client(server.url);
await sql.connect();

async function add(state: JobState, ...request: [string, unknown, object?]) {
  const { id } = await queue.enqueue(...request);
  if (state === 'cancelled') await queue.cancel(id);
  await eventually(async () => assert.equal((await jobs.findById(id))?.state, state));
  return id;
}

await add('completed', 'succeeds', RICH, { metadata: RICH });
await add('failed', 'fails', 'failed');
const retrying = await add('pending', 'backs-off', 'retrying');
await eventually(async () => assert.equal((await jobs.findById(retrying))?.errors.length, 1));
await add('cancelled', 'waits', 'cancelled');
await add('pending', 'waits', RICH);
await add('pending', 'waits', 'urgent', { priority: 5, maxAttempts: 3, metadata: { shop: 7 } });
await add('pending', 'waits', 'delayed', { delay: '1d' });
await sql.query(`select ${DUMPED_SCHEMA}.enqueue('waits', '"from SQL"', priority => -1)`);
await add('pending', 'keyed', 'kept', { unique: 'keep', delay: '1d' });
await add('pending', 'keyed', 'replaced', { unique: 'replace', delay: '1d' });
await queue.pause('paused');
await add('pending', 'paused', 'paused');
await add('running', 'running', 'holds its key', { unique: { key: 'held', while: 'active' } });
await add('running', 'running', 'freed its key', { unique: 'freed' });
for (const task of ['exclusive', 'ordered', 'one-per-group']) {
  await add('running', task, 'first', { group: 'acme' });
  await add('pending', task, 'second', { group: 'acme' });
}
await add('completed', 'rated', 'first');
await add('completed', 'rated', 'second');
await add('pending', 'rated', 'over the limit');
await add('completed', 'rated-per-group', 'first', { group: 'acme' });
await add('pending', 'rated-per-group', 'over the limit', { group: 'acme' });

await later?.useLaterFeatures(started);

await schedules.upsert({ name: 'often', task: 'digest', expression: '* * * * * *', payload: RICH });
await schedules.upsert({
  name: 'rare',
  task: 'digest',
  expression: '0 9 1 7 *',
  timeZone: 'Asia/Tokyo',
  catchUp: 'none',
  payload: 'rare',
});
await eventually(async () => {
  assert.ok((await jobs.find({ task: 'ticks', state: 'completed' })).length > 0);
  assert.ok((await jobs.find({ task: 'digest' })).length > 0);
});

async function read() {
  const all = { jobs: await jobs.find({ limit: 1000 }), schedules: await schedules.list() };
  // JSON cannot hold the rich value, so the test puts it back.
  return JSON.stringify(all, (_, value) => (value?.big === RICH.big ? 'RICH' : value));
}

// A tick may come in between, so try until the dump and the reading are of the same state.
const { dump, reading } = await eventually(async () => {
  const reading = await read();
  const flags = ['--inserts', '--no-owner', '--schema', DUMPED_SCHEMA, server.url];
  const dump = execFileSync(join(process.env.PG_BIN!, 'pg_dump'), flags, { encoding: 'utf8' });
  assert.equal(await read(), reading);
  return { dump, reading };
});

const target = join(process.argv[2], version);
const withoutNoise = dump
  // Comments and psql's own commands, which begin a line only outside the bodies of functions.
  .replace(/^(--|\\).*\n/gm, '')
  .replace(/\n{3,}/g, '\n\n')
  .replace(/^(INSERT INTO \S+\.workers .*VALUES \(\d+, \d+, )'[^']*'/m, "$1'old-host'")
  .replaceAll(`'${hostname()}:`, "'old-host:");
writeFileSync(`${target}.sql`, `${withoutNoise.trim()}\n`);
writeFileSync(
  `${target}.json`,
  `${JSON.stringify({ writtenAt: new Date(), ...JSON.parse(reading) }, null, 2)}\n`,
);
// The handlers never end. The server goes with this process.
process.exit(0);
