import { eventually, latch } from '../support/eventually.js';
import { batchHandler, handler } from '../support/queue-app.js';
import { NO_POLLING, completed, many, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const worker = NO_POLLING;

async function openTransaction() {
  const client = await bed.client();
  await client.query('begin');
  return client;
}

describe('unique jobs', () => {
  it('keep the first of a key, within its task, however the enqueues arrive', async () => {
    const apps = [await bed.start(), await bed.start()];
    const [{ queue, jobs }] = apps;

    const refs = await Promise.all(
      Array.from({ length: 40 }, (_, n) => apps[n % 2].queue.enqueue('a', n, { unique: 'k' })),
    );
    const [{ id: fromSql }] = await bed.sql(`select queue.enqueue('a', unique_key => 'k') as id`);
    const many = await queue.enqueueMany([
      { task: 'b', unique: 'z' },
      { task: 'a', unique: 'k' },
      { task: 'b' },
      { task: 'b', unique: 'k' },
      { task: 'b', unique: 'z' },
    ]);

    expect(refs.filter(({ created }) => created)).toHaveLength(1);
    expect(new Set([...refs.map(({ id }) => id), fromSql, many[1].id]).size).toBe(1);
    expect(many.map(({ created }) => created)).toEqual([true, false, true, true, false]);
    expect(many[4].id).toBe(many[0].id);
    expect((await jobs.find({ task: 'b' })).map(({ id }) => id)).toEqual(
      [3, 2, 0].map((index) => many[index].id),
    );
  });

  it('debounce with replace and a delay', async () => {
    const { queue, jobs } = await bed.start([handler('a', (n) => n)], { worker });
    const unique = { key: 'k', onConflict: 'replace' } as const;

    const first = await queue.enqueue('a', 1, { unique, delay: '1h' });
    await bed.sql(
      `select queue.enqueue('a', '2', delay => '2 hours', unique_key => 'k', unique_on_conflict => 'replace')`,
    );
    expect((await jobs.findById(first.id))!.payload).toBe(2);
    expect(await queue.enqueue('a', 3, { unique, delay: 30 })).toEqual({
      id: first.id,
      created: false,
    });

    expect((await reaches(jobs, first, 'completed')).result).toBe(3);
  });

  it.each([
    ['pending', true],
    ['active', false],
  ] as const)('while %s: an enqueue during a run creates a job: %s', async (held, created) => {
    const go = latch();
    const { queue, jobs } = await bed.start([handler('a', (n) => go.opened.then(() => n))], {
      worker,
    });
    const unique = { key: 'k', while: held, onConflict: 'replace' } as const;
    const first = await reaches(jobs, await queue.enqueue('a', 1, { unique }), 'running');

    expect((await queue.enqueue('a', 2, { unique })).created).toBe(created);
    go.open();

    await completed(jobs, created ? 2 : 1);
    expect((await jobs.findById(first.id))!.payload).toBe(1);
    expect((await queue.enqueue('a', 3, { unique })).created).toBe(true);
  });

  it('do not start before the transaction that found them commits', async () => {
    const app = await bed.start([handler('a', () => {})], {
      worker: { ...worker, autoStart: false },
    });
    const kept = await app.queue.enqueue('a', 1, { unique: 'k' });
    const transaction = await openTransaction();
    await app.queue.enqueue('a', 2, { unique: 'k', transaction });

    await app.worker.start();
    await reaches(app.jobs, await app.queue.enqueue('a'), 'completed');
    expect((await app.jobs.findById(kept.id))!.state).toBe('pending');
    await transaction.query('commit');

    await reaches(app.jobs, kept, 'completed');
  });

  it.each([
    ['commit', 'first'],
    ['rollback', 'second'],
  ])(
    'leave one job when a racing transaction ends in %s, and stall nobody else meanwhile',
    async (end, survivor) => {
      const { queue, jobs } = await bed.start([], { poolSize: 2 });
      const transaction = await openTransaction();
      await queue.enqueue('a', 'first', { unique: 'k', transaction });
      let settled = 0;

      const rivals = Array.from({ length: 10 }, () =>
        queue.enqueue('a', 'second', { unique: 'k' }).finally(() => settled++),
      );
      await Promise.all([queue.enqueue('b'), queue.enqueue('b', 1, { unique: 'k' })]);
      expect(settled).toBe(0);
      await transaction.query(end);

      expect(new Set((await Promise.all(rivals)).map(({ id }) => id)).size).toBe(1);
      expect(await jobs.find({ task: 'a' })).toMatchObject([{ payload: survivor }]);
    },
  );

  it('wake nobody while they wait for a racing transaction', async () => {
    const { queue } = await bed.start([], { worker: false });
    const [listener, woken] = [await bed.client(), [] as string[]];
    listener.on('notification', ({ payload }) => woken.push(payload));
    await listener.query(`listen "${bed.schema}.wake"`);
    const transaction = await openTransaction();
    await queue.enqueue('a', 1, { unique: 'k', transaction });

    const rival = queue.enqueue('a', 2, { unique: 'k' });
    // Each try draws an id.
    await eventually(async () =>
      expect(await bed.sql('select from queue.jobs_id_seq where last_value > 4')).toHaveLength(1),
    );
    await queue.enqueue('b');

    await eventually(() => expect(woken).toEqual(['b']));
    await transaction.query('commit');
    await rival;
  });

  it('do not deadlock when two transactions list the same keys in opposite orders', async () => {
    const { queue, jobs } = await bed.start();
    const db = await bed.dataSource();
    const requests = Array.from({ length: 1000 }, (_, n) => ({ task: 'a', unique: `k${n}` }));

    await Promise.all(
      [requests, requests.toReversed()].map((list) =>
        db.transaction((transaction) => queue.enqueueMany(list, { transaction })),
      ),
    );

    expect(await jobs.stats()).toMatchObject([{ pending: 1000 }]);
  });

  it('never collide with a newer job of the key when they are retried, by backoff or by hand', async () => {
    const newer = latch();
    const run = (_, { attempt }) =>
      newer.opened.then(() => Promise.reject(new Error(`attempt ${attempt}`)));
    const { queue, jobs } = await bed.start(
      [handler('a', run, { maxAttempts: 2, backoff: () => 0 })],
      { worker },
    );
    const old = await reaches(jobs, await queue.enqueue('a', 1, { unique: 'k' }), 'running');
    const waiting = await queue.enqueue('a', 2, { unique: 'k', delay: '1h' });
    newer.open();
    await reaches(jobs, old, 'failed');

    expect(await queue.retry(old.id)).toBe(true);

    await eventually(async () => expect((await jobs.findById(old.id))!.errors).toHaveLength(4));
    expect(await queue.enqueue('a', 3, { unique: 'k' })).toEqual({
      id: waiting.id,
      created: false,
    });
  });

  it('never collide with a newer job of the key when they are rescued', async () => {
    const {
      queue,
      jobs,
      worker: service,
    } = await bed.start([handler('a', (n) => n)], {
      worker: { ...worker, autoStart: false, lease: '1s' },
    });
    const old = await queue.enqueue('a', 1, { unique: 'k' });
    await bed.sql(`
      with dead as (
        insert into queue.workers (host, pid, lease, heartbeat_at)
        values ('gone', 0, '1s', now() - interval '1h') returning id)
      update queue.jobs set state = 'running', claim = 1, attempt = 1, unique_key = null,
        worker_id = (select id from dead)`);
    const waiting = await queue.enqueue('a', 2, { unique: 'k', delay: '1h' });

    await service.start();

    expect(await reaches(jobs, old, 'completed')).toMatchObject({ result: 1, attempt: 1 });
    expect(await queue.enqueue('a', 3, { unique: 'k' })).toEqual({
      id: waiting.id,
      created: false,
    });
  });

  it.each([{}, { globalConcurrency: 5 }])(
    'keep their keys while quick jobs are being claimed ahead, with %j',
    async (limits) => {
      const stuck = latch();
      let started: string | undefined;
      const run = (key) => key && ((started = key), stuck.opened);
      const { queue, jobs } = await bed.start([handler('a', run, limits)], {
        worker: { ...worker, concurrency: 1 },
      });
      bed.defer(stuck.open);
      const keyed = ['x', 'y', 'z'].map((unique) => ({ task: 'a', payload: unique, unique }));
      const transaction = await bed.client();

      // After a stall, quick jobs are given back too, and any keyed job may start before them.
      await queue.enqueueMany([...many(500, 'a', { payload: null }), ...keyed]);
      await eventually(() => expect(started).toBeDefined());

      await eventually(async () => {
        expect(await jobs.find({ state: 'running' })).toHaveLength(1);
        await transaction.query('begin');
        const refs = await queue.enqueueMany(keyed, { transaction });
        await transaction.query('rollback');
        expect(refs.map(({ created }) => created)).toEqual(
          keyed.map(({ unique }) => unique === started),
        );
      });
    },
  );

  it('take their keys again when they are given back unstarted, where those are free', async () => {
    // A batch that waits to be full holds its jobs unstarted for as long as the test needs.
    const app = await bed.start([batchHandler('a', () => {}, { size: 10, wait: '1h' })], {
      worker,
    });
    const add = (unique, options = {}) => app.queue.enqueue('a', unique, { unique, ...options });
    for (const key of ['free', 'taken', 'being taken', 'twice', 'twice']) {
      await reaches(app.jobs, await add(key), 'running');
    }
    await add('taken', { delay: '1h' });
    const transaction = await bed.client();
    await transaction.query('begin');
    await add('being taken', { transaction });

    await app.worker.stop();

    // A job whose row is locked goes back a moment later, so either twin may get their key.
    expect(
      await bed.sql(
        `select state, unique_key as key, errors from queue.jobs
        order by min(id) over (partition by payload, due), unique_key`,
      ),
    ).toEqual(
      ['free', null, null, 'twice', null, 'taken'].map((key) => ({
        state: 'pending',
        key,
        errors: null,
      })),
    );
    expect(bed.logs).toEqual([]);
  });
});
