import { eventually } from '../support/eventually.js';
import { PGBOUNCER, startPgBouncer } from '../support/pg-bouncer.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, completed, reaches, useTestBed } from '../support/test-bed.js';
import { WORKER_PROCESS, logged, startedIn, useOwnServer } from '../support/fault-tools.js';
import { tour } from '../support/workflows.js';

if (!PGBOUNCER) process.stderr.write('PgBouncer is not installed, so its tests are skipped.\n');

(PGBOUNCER ? describe : describe.skip)('behind PgBouncer in transaction mode', () => {
  const own = useOwnServer();
  const bed = useTestBed(() => own.server.url);
  const work = handler('work', (fails) => (fails ? Promise.reject(new Error('no')) : 'done'));

  async function pooled(settings: object) {
    const bouncer = await startPgBouncer(bed.url, settings);
    bed.defer(bouncer.stop);
    return bouncer.url;
  }

  it('jobs run by polling, and the deaf LISTEN is reported once', async () => {
    const connection = await pooled({ default_pool_size: 3, server_round_robin: 1 });
    const producer = await bed.start([], { connection, worker: false });
    await bed.start([work], { connection, worker: { pollInterval: 100 } });
    const app = await bed.dataSource({ url: connection });

    await Promise.all(Array.from({ length: 200 }, () => producer.queue.enqueue('work')));
    await app.transaction((transaction) => producer.queue.enqueue('work', false, { transaction }));

    await completed(producer.jobs, 201);
    expect(bed.logs).toEqual([expect.stringMatching(/^warn: LISTEN hears nothing.*listenConn/)]);
  });

  it('jobs need no poll with a direct listenConnection', async () => {
    const connection = await pooled({ default_pool_size: 3 });
    const producer = await bed.start([], { connection, worker: false });
    await bed.start([work], { connection, listenConnection: bed.url, worker: NO_POLLING });

    for (let round = 0; round < 3; round++) {
      await reaches(producer.jobs, await producer.queue.enqueue('work'), 'completed');
    }

    expect(bed.logs).toEqual([]);
  });

  it('a workflow runs to its end', async () => {
    const connection = await pooled({ default_pool_size: 3, server_round_robin: 1 });
    const { providers, run } = tour();

    await run((await bed.start(providers, { connection, worker: { pollInterval: 100 } })).queue);
  });

  it('nothing of the queue stays on a server connection that the app gets next', async () => {
    const connection = await pooled({ default_pool_size: 1 });
    const app = await bed.dataSource({ url: connection });
    const sessionState = () =>
      app.query(`select pg_backend_pid() as pid,
        (select json_object_agg(name, setting) from pg_settings
          where name <> 'application_name' and name not like 'plpgsql.%') as settings,
        (select count(*) from pg_prepared_statements) as prepared,
        (select count(*) from pg_listening_channels()) as channels,
        (select count(*) from pg_locks where locktype = 'advisory') as locks`);
    const before = await sessionState();

    const { queue, jobs } = await bed.start([work], { connection });
    await reaches(jobs, await queue.enqueue('work'), 'completed');
    await reaches(jobs, await queue.enqueue('work', true, { maxAttempts: 1 }), 'failed');

    expect(await sessionState()).toEqual(before);
  });

  it("a killed worker's job runs again after the lease", async () => {
    const connection = await pooled({ default_pool_size: 3 });
    const options = { connection, worker: { lease: '2s', pollInterval: 100 } } as const;
    const { queue, jobs } = await bed.start([], { connection, worker: false });
    const ref = await queue.enqueue('hold');
    const child = bed.spawn(WORKER_PROCESS, options);
    await startedIn(child, ref);

    await child.kill();
    await bed.start([handler('hold', () => 'heir')], options);

    expect(await reaches(jobs, ref, 'completed')).toMatchObject({ result: 'heir', attempt: 1 });
  });

  it('in session mode instead, LISTEN is used', async () => {
    const connection = await pooled({ pool_mode: 'session' });
    const producer = await bed.start([], { connection, worker: false });
    await bed.start([work], { connection, worker: NO_POLLING });
    await eventually(async () =>
      expect(await bed.sql('select from queue.workers where lock_key is not null')).toHaveLength(1),
    );

    await reaches(producer.jobs, await producer.queue.enqueue('work'), 'completed');

    expect(logged(bed, 'warn')).toEqual([]);
  });
});
