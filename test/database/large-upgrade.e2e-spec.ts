import { readFileSync } from 'node:fs';
import { runCli } from '../../libs/cli/src/run-cli.js';
import { Database } from '../../libs/pg-queue/src/database/database.js';
import { LATE_INDEXES } from '../../libs/pg-queue/src/database/migrations/002/late-indexes.js';
import { eventually } from '../support/eventually.js';
import { useOwnServer } from '../support/fault-tools.js';
import { handler } from '../support/queue-app.js';
import { runCommand } from '../support/run-command.js';
import { reaches, useTestBed } from '../support/test-bed.js';

// Its own server, since a concurrent build waits for every other test's open transaction.
const own = useOwnServer();
const bed = useTestBed(() => own.server.url);
const HISTORY = 6000;

beforeEach(async () => {
  await bed.sql(
    readFileSync('test/database/migrations/1.sql', 'utf8').replaceAll('pgqueue', bed.schema),
  );
  await bed.sql(`insert into queue.jobs (task, payload, bytes, run_at, due, state, final_state, finished_at, group_key)
    select 'old', '1', 1, now(), true, 'completed', 'completed', now(), 'g' || n from generate_series(1, ${HISTORY}) n`);
});

const lateIndexes = () =>
  bed.sql(
    `select relname, indisvalid from pg_index join pg_class on oid = indexrelid
     where relnamespace = $1::regnamespace and relname ~ $2`,
    [bed.schema, Object.keys(LATE_INDEXES).join('|')],
  );
const waitsFor = (statement: string) =>
  eventually(async () =>
    expect(
      await bed.sql(`select from pg_stat_activity where wait_event_type = 'Lock' and query ~ $1`, [
        statement,
      ]),
    ).toHaveLength(1),
  );

describe('the upgrade of a table that has jobs', () => {
  it("waits for an open transaction without holding up others' enqueues", async () => {
    const [open, other] = [await bed.client(), await bed.client()];
    await open.query(bed.inSchema(`begin; select queue.enqueue('a')`));
    const starting = bed.start([], { worker: false });
    await waitsFor('^-- These tables');

    await other.query(bed.inSchema(`select queue.enqueue('a', unique_key => 'k')`));
    expect(await bed.sql('select version from queue.migrations')).toHaveLength(1);

    await open.query('commit');
    const { jobs } = await starting;
    expect(await jobs.find({ uniqueKey: 'k' })).toHaveLength(1);
    expect(await jobs.stats()).toMatchObject([{ pending: 2 }, { completed: HISTORY }]);
  });

  it('works before its indexes are built, and finishes a build that was cut off', async () => {
    const snapshot = await bed.client();
    await snapshot.query('begin isolation level repeatable read; select 1');
    const first = await bed.start([], { worker: false });
    await waitsFor('^create index concurrently');
    const late = await first.queue.enqueue('a', null, { expireIn: 0 });
    const verifying = await bed.start([handler('a', () => {})], { migrations: 'verify' });

    expect(await verifying.jobs.find({ task: 'old', group: 'g7' })).toMatchObject([{ id: '7' }]);
    await reaches(verifying.jobs, late, 'cancelled');
    expect(bed.logs.at(-1)).toMatch(
      /^warn: .*does not have the indexes jobs_by_task.*pg-queue migrate/,
    );

    await first.app.close();
    await bed.sql(
      `select pg_terminate_backend(pid, 5000) from pg_stat_activity where query ~ '^create index'`,
    );
    expect(await lateIndexes()).toEqual([{ relname: 'jobs_by_task', indisvalid: false }]);
    await snapshot.query('commit');
    const rivals = await Promise.all([1, 2, 3].map(() => bed.start([], { worker: false })));
    await Promise.all(rivals.map(({ app }) => app.get(Database).indexed));

    expect((await lateIndexes()).map(({ indisvalid }) => indisvalid)).toEqual(
      Object.keys(LATE_INDEXES).map(() => true),
    );
    expect(bed.logs.filter((line) => line.startsWith('warn'))).toHaveLength(1);
  });

  it('keeps the rights of the owner when another role runs it', async () => {
    const role = bed.schema;
    const url = Object.assign(new URL(bed.url), { username: role, password: 'secret' }).href;
    await bed.sql(`drop schema ${bed.schema} cascade; create role ${role} login password 'secret';
      create schema ${bed.schema} authorization ${role}; set local role ${role};
      ${readFileSync('test/database/migrations/1.sql', 'utf8').replaceAll('pgqueue', bed.schema)}`);

    expect(await runCommand(bed, 'migrate')).toMatchObject({ code: 0 });

    const { queue, jobs } = await bed.start([handler('a', () => 'ran')], { connection: url });
    expect(await queue.waitFor(await queue.enqueue('a', null, { unique: 'k' }))).toBe('ran');
    expect(await jobs.stats()).toMatchObject([{ completed: 1 }]);
    expect(bed.logs.filter((line) => /^(warn|error)/.test(line))).toEqual([]);
  });

  it('is left by the printed SQL for the command, which says what it waits for', async () => {
    const printed = await runCommand(bed, 'sql', '--from', '1');
    expect(printed.err).toMatch(/indexes remain.*pg-queue migrate/);
    await bed.sql(printed.out);
    expect(await lateIndexes()).toEqual([]);
    const snapshot = await bed.client();
    await snapshot.query('begin isolation level repeatable read');
    const [{ pid }] = (await snapshot.query('select pg_backend_pid() as pid')).rows;
    const said: string[] = [];
    const out = { log: (text) => said.push(text), error: (text) => said.push(text) };

    const migrating = runCli(['migrate', '--schema', bed.schema, '--url', bed.url], {}, out);

    await eventually(() =>
      expect(said).toContain(
        `pg-queue: jobs_by_task: waiting for the transaction of process ${pid}`,
      ),
    );
    await snapshot.query('commit');
    expect(await migrating).toBe(0);
    expect(await lateIndexes()).toHaveLength(Object.keys(LATE_INDEXES).length);
  });
});
