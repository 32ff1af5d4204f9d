import { JobEntity } from 'nest-pg-queue';
import { runCli } from '../../libs/cli/src/run-cli.js';
import { useOwnServer, withParts } from '../support/fault-tools.js';
import { readFileSync } from 'node:fs';
import { latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { reaches, useTestBed } from '../support/test-bed.js';
import { tour } from '../support/workflows.js';

// Its own server, for roles, and because dropSchema also empties the schema "public".
const own = useOwnServer();
const bed = useTestBed(() => own.server.url);
const work = handler('work', () => undefined);

async function install() {
  const { app } = await bed.start([], { worker: false });
  await app.close();
}

/** The schema as the first release makes it. */
function installVersion1() {
  const sql = readFileSync('test/database/migrations/1.sql', 'utf8');
  return bed.sql(sql.replaceAll('pgqueue', bed.schema));
}

async function runsJobs(options = {}) {
  const { queue, jobs } = await bed.start([work], options);
  await reaches(jobs, await queue.enqueue('work'), 'completed');
  await reaches(jobs, await queue.enqueue('work', null, { unique: 'key' }), 'completed');
}

async function doctor(url = bed.url) {
  let out = '';
  const argv = ['doctor', '--json', '--schema', bed.schema, '--url', url];
  await runCli(argv, {}, { log: (text) => (out += text), error: (text) => (out += text) });
  return JSON.parse(out).find(({ check }) => check === 'schema');
}

/** Every column, trigger, index and function of the schema. */
const inventory = () =>
  bed.sql(
    `select table_name || '.' || column_name || ' ' || udt_name as line
     from information_schema.columns where table_schema = $1
     union all select tgname from pg_trigger join pg_class on pg_class.oid = tgrelid where relnamespace = $1::text::regnamespace
     union all select indexdef from pg_indexes where schemaname = $1
     union all select pg_get_functiondef(oid) from pg_proc where pronamespace = $1::text::regnamespace
     order by 1`,
    [bed.schema],
  );

describe('what is left of the schema', () => {
  it("is repaired after TypeORM's dropSchema", async () => {
    await install();
    await bed.dataSource({ entities: [JobEntity.inSchema(bed.schema)], dropSchema: true });
    expect(await doctor()).toMatchObject({
      ok: false,
      found: expect.stringContaining('table jobs'),
    });
    await expect(bed.start([], { migrations: 'verify' })).rejects.toThrow(
      /has lost.*table jobs.*pg-queue migrate/,
    );

    await Promise.all([runsJobs(), runsJobs()]);

    expect(bed.logs).toEqual([expect.stringMatching(/^warn: .*has lost.*made them anew/)]);
    expect(await doctor()).toMatchObject({ ok: true });
  });

  it('is repaired whichever table or function is gone, and keeps its jobs', async () => {
    await install();
    const whole = await inventory();
    const drops = await bed.sql(
      `select 'drop table queue.' || tablename as sql from pg_tables where schemaname = $1 and tablename <> 'jobs'
       union all select 'drop function queue.' || proname || ' cascade' from pg_proc where pronamespace = $1::text::regnamespace`,
      [bed.schema],
    );
    await bed.sql(`select queue.enqueue('kept')`);

    drops.push({ sql: 'delete from queue.migrations where version = 2' });
    drops.push({ sql: 'drop table queue.migrations, queue.controls, queue.start_counts' });

    for (const { sql } of [...drops, { sql: 'truncate queue.migrations' }]) {
      await bed.sql(sql);
      await install();
      expect(await inventory()).toEqual(whole);
    }

    expect(bed.logs).toHaveLength(drops.length + 1);
    expect(await bed.sql('select task from queue.jobs')).toEqual([{ task: 'kept' }]);
    await bed.sql('drop table queue.jobs; drop type queue.job_state');
    await install();
    expect(await inventory()).toEqual(whole);
  });

  it.each(['starts', 'jobs', 'workers', 'migrations'])(
    'at version 1, without the table %s, is repaired and then migrated',
    async (table) => {
      await install();
      const whole = await inventory();
      await bed.sql(`drop schema ${bed.schema} cascade`);
      await installVersion1();
      await bed.sql(`drop table queue.${table}`);

      await runsJobs();

      expect(await inventory()).toEqual(whole);
      expect(await bed.sql('select version from queue.migrations order by 1')).toEqual([
        { version: 1 },
        { version: 2 },
      ]);
      expect(bed.logs).toEqual([expect.stringContaining(`has lost table ${table}`)]);
    },
  );

  it('keeps its limits and the starts that count when the jobs are lost', async () => {
    const rated = handler('rated', () => undefined);
    const before = await bed.start([rated]);
    await before.queue.setLimits('rated', { rateLimit: { limit: 2, per: '1h' } });
    await reaches(before.jobs, await before.queue.enqueue('rated'), 'completed');
    await before.app.close();
    await bed.sql('drop table queue.jobs');

    const { queue, jobs } = await bed.start([rated]);
    const [second, third] = await queue.enqueueMany([{ task: 'rated' }, { task: 'rated' }]);

    await reaches(jobs, second, 'completed');
    expect(await jobs.findById(third.id)).toMatchObject({ state: 'pending' });
  });

  it("frees a lost worker's slots in a pool, and gives nobody a lost worker's id", async () => {
    await install();
    await bed.sql(`insert into queue.slots values (7, 1, 1, 'work', ''), (7, -1, 1, '', 'pool');
      insert into queue.waiters values ('', 'pool', 2, 1, now() + interval '1h');
      drop table queue.workers`);

    const { queue, jobs } = await bed.start([handler('work', () => undefined, { pool: 'pool' })], {
      worker: {
        lease: 500,
        pollInterval: 50,
        pools: { pool: { concurrency: 1, globalConcurrency: 1 } },
      },
    });

    await reaches(jobs, await queue.enqueue('work'), 'completed');
    expect(await bed.sql('select from queue.slots')).toEqual([]);
    expect(await bed.sql('select from queue.workers where id <= 2')).toEqual([]);
  });

  it('rescues the running jobs of workers whose table was lost', async () => {
    await install();
    const [{ id }] = await bed.sql(`select queue.enqueue('work') as id`);
    await bed.sql(`update queue.jobs set state = 'running', worker_id = 1, claim = 1, attempt = 1;
      drop table queue.workers`);

    const { jobs } = await bed.start([work], { worker: { lease: 500 } });

    await reaches(jobs, { id }, 'completed');
  });

  it('gives no new job the id of one that is still running', async () => {
    const [begun, held] = [latch(), latch()];
    const { queue } = await bed.start([handler('old', () => (begun.open(), held.opened))]);
    bed.defer(() => held.open());
    let [{ id }] = await Promise.all([queue.enqueue('old'), begun.opened]);

    for (let repairs = 0; repairs < 2; repairs++) {
      await bed.sql('drop table queue.jobs');
      await install();
      const next = await queue.enqueue('new');
      expect(Number(next.id)).toBeGreaterThan(Number(id));
      id = next.id;
    }
    await runsJobs();
  });

  it("starts under 'verify' without the function that only users call", async () => {
    await install();
    await bed.sql('drop function queue.enqueue');

    await runsJobs({ migrations: 'verify' });

    expect(bed.logs).toEqual([expect.stringMatching(/^warn: .*lost function enqueue.*migrate/)]);
  });

  it("never takes another's object for its own", async () => {
    await install();
    await bed.sql(`drop table queue.migrations, queue.tasks;
      create table queue.tasks (title text); insert into queue.tasks values ('mine')`);
    const before = await inventory();

    await expect(bed.start()).rejects.toThrow("holds objects that are not the queue's");

    expect(await inventory()).toEqual(before);
    expect(await bed.sql('select * from queue.tasks')).toEqual([{ title: 'mine' }]);
  });

  it("is not migrated over another's table", async () => {
    await installVersion1();
    await bed.sql('create table queue.controls (title text)');
    const before = await inventory();

    await expect(bed.start()).rejects.toThrow("holds objects that are not the queue's");

    expect(await inventory()).toEqual(before);
  });

  it('is left alone when columns are gone, and both start-up and doctor name them', async () => {
    await install();
    await bed.sql(`select queue.enqueue('kept'); drop type queue.job_state cascade`);

    await expect(bed.start()).rejects.toThrow('lacks the columns jobs.state, jobs.final_state');

    expect(await doctor()).toMatchObject({
      ok: false,
      found: expect.stringContaining('jobs.state'),
    });
    expect(await bed.sql('select task from queue.jobs')).toEqual([{ task: 'kept' }]);
  });

  it('starts without an index, and says how to build it', async () => {
    await install();
    const whole = await inventory();
    await bed.sql('drop index queue.jobs_unique');

    await install();

    const [sql] = /create unique index concurrently.*/.exec(bed.logs[0])!;
    expect(await doctor()).toMatchObject({ ok: false, advice: expect.stringContaining(sql) });
    await bed.sql(sql);
    expect(await inventory()).toEqual(whole);
  });
});

describe('grants', () => {
  /** A role with the grants that the docs give, where PUBLIC has nothing. */
  async function documentedRole(installSchema: () => Promise<unknown> = install) {
    await installSchema();
    const grants = readFileSync('docs/production.md', 'utf8').match(/^GRANT .*/gm)!;
    await bed.sql(`create role ${bed.schema} login password 'secret';
      revoke execute on all functions in schema ${bed.schema} from public;
      revoke usage on type queue.job_state from public;
      ${grants.join('').replace(/\b(pgqueue|app)\b/g, bed.schema)}`);
    return withParts(bed.url, { username: bed.schema, password: 'secret' });
  }

  it('in the docs suffice', async () => {
    const connection = await documentedRole();

    await runsJobs({ connection, migrations: 'verify' });

    expect(bed.logs).toEqual([]);
    expect(await doctor(connection)).toMatchObject({ ok: true });
  });

  it('in the docs suffice for workflows', async () => {
    const connection = await documentedRole();
    const { providers, run } = tour();
    const { queue, jobs } = await bed.start(providers, { connection, migrations: 'verify' });

    await run(queue);

    expect(await jobs.deleteMany({})).toBe(6);
  });

  it('that are missing are named at start-up and by doctor', async () => {
    const connection = await documentedRole();
    const role = bed.schema;
    const rights = [
      'DELETE ON TABLE queue.workers',
      'EXECUTE ON FUNCTION queue.insert_jobs',
      'USAGE ON SEQUENCE queue.jobs_id_seq',
    ];
    for (const right of rights) await bed.sql(`revoke ${right} from ${role}`);
    const grants = bed.inSchema(rights.map((right) => `GRANT ${right} TO ${role};`).join(' '));

    await bed.start([], { connection, worker: false });

    expect(bed.logs).toEqual([expect.stringContaining(`owner: ${grants}`)]);
    await bed.sql(`revoke usage on schema ${role} from ${role}`);
    const { advice } = await doctor(connection);
    expect(advice).toContain(`GRANT USAGE ON SCHEMA "${role}" TO ${role}; ${grants}`);
    await bed.sql(advice.slice(advice.indexOf('GRANT')));
    expect(await doctor(connection)).toMatchObject({ ok: true });
  });

  it('from version 1 extend to what the migration adds', async () => {
    const connection = await documentedRole(installVersion1);
    await expect(bed.start([work], { connection })).rejects.toThrow(
      /version 1 and needs version 2.*may not migrate[^]*--from 1[^]*GRANT/,
    );
    await install();

    await runsJobs({ connection });

    expect(bed.logs).toEqual([]);
  });

  it('do not keep a role that only reads from starting', async () => {
    const connection = await documentedRole();
    await bed.sql(`select queue.enqueue('work');
      revoke insert, update, delete on all tables in schema ${bed.schema} from ${bed.schema};
      revoke execute on all functions in schema ${bed.schema} from ${bed.schema}`);

    const { jobs } = await bed.start([], { connection, worker: false });

    expect(await jobs.find({})).toMatchObject([{ task: 'work' }]);
    await bed.sql(
      `update queue.jobs set state = 'failed', final_state = 'failed', finished_at = now()`,
    );
    expect(await jobs.stats()).toMatchObject([{ pending: 0, failed: 1 }]);
  });
});
