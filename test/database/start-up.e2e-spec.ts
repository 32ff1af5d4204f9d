import { inspect } from 'node:util';
import { handler } from '../support/queue-app.js';
import { reaches } from '../support/test-bed.js';
import type { TestBed } from '../support/test-bed.js';
import { eventually } from '../support/eventually.js';
import { slowTest, startProxy, useOwnServer, withParts } from '../support/fault-tools.js';

const own = useOwnServer();
const onOwnServer = (name: string, test: (bed: TestBed) => Promise<void>) =>
  slowTest(name, test, () => own.server.url);
const work = handler('work', () => undefined);
const failureOf = (start: Promise<unknown>) =>
  start.then(
    () => Promise.reject(new Error('The app started')),
    (error: Error) => error,
  );

async function runsJobs(bed: TestBed, options = {}) {
  const { queue, jobs } = await bed.start([work], options);
  await reaches(jobs, await queue.enqueue('work'), 'completed');
}

/** A role with no rights, named as the schema is. */
async function createRole(bed: TestBed) {
  await bed.sql(`create role ${bed.schema} login password 'secret'`);
  return withParts(bed.url, { username: bed.schema, password: 'secret' });
}

onOwnServer('a wrong password gives one clear error that does not show it', async (bed) => {
  const connection = withParts(bed.url, { password: 'hunter2' });

  const error = await failureOf(bed.start([], { connection }));

  expect(error.message).toMatch(/cannot connect.*password authentication failed/);
  expect(inspect(error, { depth: 10 })).not.toContain('hunter2');
});

onOwnServer('with no server, start-up tries six times and then says so', async (bed) => {
  const proxy = await startProxy(bed);
  proxy.mode = 'refuse';

  const error = await failureOf(bed.start([], { connection: proxy.url }));

  expect(error.message).toContain('cannot connect to PostgreSQL (tried 6 times)');
  expect(proxy.refused).toBe(6);
  expect(inspect(error, { depth: 10 })).not.toContain(new URL(bed.url).password);
});

onOwnServer('start-up waits for a server that is late', async (bed) => {
  const proxy = await startProxy(bed);
  proxy.mode = 'refuse';
  const running = runsJobs(bed, { connection: proxy.url });

  await eventually(() => expect(proxy.refused).toBeGreaterThanOrEqual(2));
  proxy.mode = 'pass';

  await running;
});

onOwnServer('of ten apps that start at once, one migrates and all start', async (bed) => {
  // An open transaction that creates the schema holds them all up until each has found it missing.
  const gate = await bed.client();
  await gate.query(`begin; create schema ${bed.schema}`);
  const connection = { connectionString: bed.url, application_name: bed.schema };
  const starts = Promise.all(
    Array.from({ length: 10 }, () => bed.start([work], { connection, poolSize: 2 })),
  );
  await eventually(async () => {
    const waiting = await bed.sql(
      `select from pg_stat_activity where application_name = $1 and wait_event_type = 'Lock'`,
      [bed.schema],
    );
    expect(waiting).toHaveLength(10);
  });

  await gate.query('rollback');

  const [{ queue, jobs }] = await starts;
  await reaches(jobs, await queue.enqueue('work'), 'completed');
  const versions = await bed.sql('select distinct xmin::text from queue.migrations');
  expect(versions).toHaveLength(1);
});

onOwnServer(
  'a role that may not create objects is told what to run, and then works',
  async (bed) => {
    const connection = await createRole(bed);

    const unmigrated = await failureOf(bed.start([], { connection }));
    expect(unmigrated.message).toContain(`npx pg-queue sql --schema ${bed.schema} --from 0`);
    await bed.start([], { worker: false });
    const ungranted = await failureOf(bed.start([], { connection }));
    const grants = ungranted.message.match(/GRANT .*/g)!.join('\n');
    await bed.sql(grants.replaceAll('<role>', bed.schema));

    await runsJobs(bed, { connection });
    await runsJobs(bed, { connection, migrations: 'verify' });
  },
);

onOwnServer('a role that was given only an empty schema migrates it', async (bed) => {
  const connection = await createRole(bed);
  await bed.sql(`create schema ${bed.schema} authorization ${bed.schema}`);

  await runsJobs(bed, { connection });
});

onOwnServer("migrations: 'verify' creates nothing, and says what to run", async (bed) => {
  const error = await failureOf(bed.start([], { migrations: 'verify' }));

  expect(error.message).toContain(`npx pg-queue sql --schema ${bed.schema} --from 0`);
  expect(await bed.sql('select from pg_namespace where nspname = $1', [bed.schema])).toEqual([]);
});

onOwnServer('a newer schema is used if it only added things, and else refused', async (bed) => {
  const running = await bed.start([work]);
  await reaches(running.jobs, await running.queue.enqueue('work'), 'completed');

  await bed.sql(`alter table queue.jobs add column added text;
    alter table queue.workers add column added text;
    insert into queue.migrations (version, oldest_code) values (98, 1)`);
  await reaches(running.jobs, await running.queue.enqueue('work'), 'completed');
  await runsJobs(bed);

  await bed.sql('insert into queue.migrations (version, oldest_code) values (99, 99)');
  expect((await failureOf(bed.start())).message).toMatch(/version 99.*Upgrade the package/);
});

for (const table of ['migrations', 'jobs']) {
  onOwnServer(`a schema with the app's own "${table}" table is refused, untouched`, async (bed) => {
    await bed.sql(`create schema ${bed.schema}; create table queue.${table} (id serial)`);

    const error = await failureOf(bed.start());

    expect(error.message).toContain('holds objects that are not the queue');
    const tables = await bed.sql('select tablename from pg_tables where schemaname = $1', [
      bed.schema,
    ]);
    expect(tables).toEqual([{ tablename: table }]);
  });
}
