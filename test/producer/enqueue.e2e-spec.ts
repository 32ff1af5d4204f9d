import { AsyncLocalStorage } from 'node:async_hooks';
import { InvalidOptionError, InvalidPayloadError } from 'nest-pg-queue';
import { eventually } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, completed, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const worker = NO_POLLING;
const payloads = async (jobs) => (await jobs.find()).map(({ payload }) => payload).reverse();
const rollBack = new Error('roll back');

describe('in a transaction', () => {
  it('leaves no job after a rollback', async () => {
    const { queue, jobs } = await bed.start();
    const db = await bed.dataSource();

    const attempt = db.transaction(async (transaction) => {
      await queue.enqueue('a', 1, { transaction });
      await queue.enqueueMany([{ task: 'a', payload: 2 }], { transaction });
      throw rollBack;
    });

    await expect(attempt).rejects.toBe(rollBack);
    expect(await jobs.find()).toEqual([]);
  });

  it('leaves no job from a savepoint that rolled back, and keeps the others', async () => {
    const { queue, jobs } = await bed.start([handler('a', () => {})], { worker });
    const db = await bed.dataSource();

    await db.transaction(async (outer) => {
      await outer.transaction((transaction) => queue.enqueue('a', 'released', { transaction }));
      await outer
        .transaction(async (transaction) => {
          await queue.enqueue('a', 'rolled back', { transaction });
          throw rollBack;
        })
        .catch(() => undefined);
      expect(await jobs.find()).toEqual([]);
    });

    await completed(jobs, 1);
    expect(await payloads(jobs)).toEqual(['released']);
  });

  const ways = {
    'an EntityManager': async (enqueue) => (await bed.dataSource()).transaction(enqueue),
    'a QueryRunner': async (enqueue) => {
      const runner = (await bed.dataSource()).createQueryRunner();
      await runner.startTransaction();
      await enqueue(runner);
      await runner.commitTransaction();
    },
    'a pg client': async (enqueue) => {
      const client = await bed.client();
      await client.query('begin');
      await enqueue(client);
      await client.query('commit');
    },
    'a manager with no transaction': async (enqueue) => enqueue((await bed.dataSource()).manager),
    'a QueryRunner with no transaction': async (enqueue) =>
      enqueue((await bed.dataSource()).createQueryRunner()),
    'no transaction': (enqueue) => enqueue(undefined),
  };

  it('starts the job in another process without a poll, whatever the transaction is', async () => {
    const child = await bed.spawn(
      new URL('../support/ledger-worker.ts', import.meta.url),
      { worker },
      { tasks: { a: {} } },
    ).ready;
    const { queue, jobs } = await bed.start([], { worker: false });

    for (const [payload, commit] of Object.entries(ways)) {
      let ref;
      await commit(
        async (transaction) => (ref = await queue.enqueue('a', payload, { transaction })),
      );
      await reaches(jobs, ref, 'completed');
    }

    await eventually(() =>
      expect(child.reports.flat().map(({ payload }) => payload)).toEqual(Object.keys(ways)),
    );
  });

  it("keeps NOTIFY out of the caller's commit", async () => {
    const { queue } = await bed.start([], { worker: false });
    const [listener, client] = [await bed.client(), await bed.client()];
    const senders: number[] = [];
    listener.on('notification', ({ processId }) => senders.push(processId));
    await listener.query(`listen "${bed.schema}.wake"`);

    await client.query('begin');
    await Promise.all([1, 2, 3].map((n) => queue.enqueue('a', n, { transaction: client })));
    await client.query('commit');

    await eventually(() => expect(senders).toHaveLength(1));
    expect(senders[0]).not.toBe((await client.query('select pg_backend_pid() as pid')).rows[0].pid);
    expect(client.connection.listenerCount('readyForQuery')).toBe(
      listener.connection.listenerCount('readyForQuery'),
    );
  });

  it('joins the transaction that currentTransaction finds', async () => {
    const current = new AsyncLocalStorage<any>();
    const { queue, jobs } = await bed.start([], { currentTransaction: () => current.getStore() });
    const db = await bed.dataSource();

    await db
      .transaction((manager) =>
        current.run(manager, () =>
          queue.enqueue('a', 'inside').then(() => Promise.reject(rollBack)),
        ),
      )
      .catch(() => undefined);
    await queue.enqueue('a', 'outside');

    expect(await payloads(jobs)).toEqual(['outside']);
  });

  it('counts a delay from the enqueue, not from the start of the transaction', async () => {
    const { queue, jobs } = await bed.start();
    const client = await bed.client();
    await client.query('begin');
    const [{ at }] = (await client.query('select pg_sleep(0.05), clock_timestamp() as at')).rows;

    const { id } = await queue.enqueue('a', 1, { transaction: client, delay: '1h' });
    await client.query('commit');

    expect(+(await jobs.findById(id))!.runAt).toBeGreaterThanOrEqual(+at + 3_600_000);
  });

  it('says so when the transaction has ended, or is not one', async () => {
    const { queue, jobs } = await bed.start();
    const db = await bed.dataSource();
    const ended = await db.transaction(async (manager) => manager);

    await expect(queue.enqueue('a', 1, { transaction: ended })).rejects.toThrow(
      /has ended.*released/,
    );
    for (const transaction of [db, (db.driver as any).master, 'yes']) {
      await expect(queue.enqueue('a', 1, { transaction } as any)).rejects.toThrow(
        /must be a TypeORM EntityManager/,
      );
    }
    expect(await jobs.find()).toEqual([]);
  });

  it("refuses bad input before any SQL, so the caller's transaction lives on", async () => {
    const { queue, jobs } = await bed.start([], { maxPayloadBytes: 1000 });
    const db = await bed.dataSource();
    const nested = Array.from({ length: 101 }).reduce((inner) => [inner], 1);
    const bad: [string, unknown, object, RegExp][] = [
      ['a', 'é'.repeat(500), {}, /larger than maxPayloadBytes \(1000/],
      ['a', nested, {}, /nests over 100 levels/],
      ['a', { user: { greet() {} } }, {}, /payload\.user\.greet: it is a function/],
      ['a', 1, { metadata: { big: 'x'.repeat(1000) } }, /metadata: it is larger/],
      ['a', 1, { metadata: [1] }, /metadata must be an object/],
      ['a', 1, { delay: NaN }, /delay must be.*NaN/],
      ['a', 1, { delay: -Infinity }, /delay must be between/],
      ['a', 1, { delay: '5 minutes' }, /delay must be.*"5 minutes"/],
      ['a', 1, { runAt: new Date('nope') }, /runAt must be a valid Date/],
      ['a', 1, { runAt: new Date(8e15) }, /runAt must be a valid Date/],
      ['a', 1, { runAt: new Date(), delay: 1 }, /delay or runAt, not both/],
      ['a', 1, { priority: 2 ** 31 }, /priority must be a whole number/],
      ['a', 1, { maxAttempts: 0 }, /maxAttempts must be a whole number/],
      ['a', 1, { group: 'a\0' }, /group must be free of NUL/],
      ['a', 1, { unique: 'k'.repeat(5000) }, /unique.key must be at most 1024 bytes/],
      ['a', 1, { unique: { key: 'k', while: 'ever' } }, /unique.while must be/],
      ['a', 1, { priorty: 1 }, /Did you mean "priority"/],
      ['', 1, {}, /task name must be a non-empty string/],
      ['x'.repeat(256), 1, {}, /task name must be at most 255 bytes/],
    ];

    await db.transaction(async (transaction) => {
      for (const [task, payload, options, message] of bad) {
        const error = await queue
          .enqueue(task, payload, { ...options, transaction })
          .catch((thrown) => thrown);
        expect([InvalidOptionError, InvalidPayloadError]).toContain(error.constructor);
        expect(error.message).toMatch(message);
      }
      await queue.enqueue('a', 'good', { transaction });
    });

    expect(await payloads(jobs)).toEqual(['good']);
  });
});

describe('outside a transaction', () => {
  it('shares statements among concurrent callers, and gives each its own id', async () => {
    const { queue } = await bed.start();

    const refs = await Promise.all(Array.from({ length: 500 }, (_, n) => queue.enqueue('a', n)));

    const rows = await bed.sql('select id, payload, xmin::text from queue.jobs order by id');
    expect(refs).toEqual(rows.map(({ id }) => ({ id, created: true })));
    expect(rows.map(({ payload }) => payload)).toEqual(refs.map((_, n) => n));
    expect(new Set(rows.map(({ xmin }) => xmin)).size).toBe(1);
  });

  it('lets a job that the database refuses fail alone, or with its own enqueueMany', async () => {
    const { queue, jobs } = await bed.start();
    await bed.sql(`alter table queue.jobs add check (payload <> '"bad"')`);

    const results = await Promise.allSettled([
      queue.enqueue('a', 1),
      queue.enqueue('a', 'bad'),
      queue.enqueueMany([2, 'bad'].map((payload) => ({ task: 'a', payload }))),
      queue.enqueue('a', 3),
    ]);

    expect(results.map(({ status }) => status)).toEqual([
      'fulfilled',
      'rejected',
      'rejected',
      'fulfilled',
    ]);
    expect(await payloads(jobs)).toEqual([1, 3]);
  });

  it('writes none of an enqueueMany that has a bad job, and names it', async () => {
    const { queue, jobs } = await bed.start();

    await expect(queue.enqueueMany([{ task: 'a' }, { task: 'a', delay: NaN }])).rejects.toThrow(
      /^jobs\[1\]: delay/,
    );

    expect(await queue.enqueueMany([])).toEqual([]);
    expect(await jobs.find()).toEqual([]);
  });

  it.each([
    ['one job', 1, false],
    ['many', 3, false],
    ['unique ones', 3, true],
  ])('keeps line breaks in every field of %s', async (_, count, unique) => {
    const { queue, jobs } = await bed.start();
    const text = 'a\n{"task":"forged"}\r\n\\n';
    const job = { task: text, payload: text, group: text, metadata: { [text]: text } };

    await queue.enqueueMany(
      Array.from({ length: count }, (_, n) => ({ ...job, unique: unique ? text + n : undefined })),
    );

    expect(await jobs.find()).toMatchObject(Array(count).fill(job));
  });

  it('stores the payload as it was at the call', async () => {
    const { queue, jobs } = await bed.start();
    const payload = { n: 1 };

    const enqueued = queue.enqueue('a', payload);
    payload.n = 2;
    await enqueued;

    expect(await payloads(jobs)).toEqual([{ n: 1 }]);
  });
});

describe('the SQL function', () => {
  it('wakes a worker, and takes named options', async () => {
    const { jobs } = await bed.start([handler('a', ({ n }) => n + 1)], { worker });

    const [now] = await bed.sql(`select queue.enqueue('a', '{"n": 1}') as id`);
    const [later] = await bed.sql(
      `select queue.enqueue('a', delay => '1 hour', priority => 3, metadata => '{"by": "sql"}', group_key => 'g', max_attempts => 2) as id`,
    );

    expect((await reaches(jobs, now, 'completed')).result).toBe(2);
    const job = (await jobs.findById(later.id))!;
    expect(job).toMatchObject({
      state: 'pending',
      payload: null,
      priority: 3,
      metadata: { by: 'sql' },
      group: 'g',
    });
    expect(Math.round((+job.runAt - +job.createdAt) / 60_000)).toBe(60);
  });

  it('can leave the notification out', async () => {
    await bed.start();
    const listener = await bed.client();
    const heard: unknown[] = [];
    listener.on('notification', ({ payload }) => heard.push(payload));
    await listener.query(`listen "${bed.schema}.wake"`);

    await bed.sql(`select queue.enqueue('quiet', notify => false)`);
    await bed.sql(`select queue.enqueue('loud')`);

    await eventually(() => expect(heard).toEqual(['loud']));
  });

  it('names what is wrong with its arguments', async () => {
    await bed.start();

    for (const [args, message] of [
      [`''`, 'task must be'],
      [`null`, 'task must be'],
      [`'a', to_jsonb(repeat('x', 2000000))`, 'at most 1048576 bytes'],
      [`'a', metadata => '[]'`, 'metadata must be a JSON object'],
      [`'a', run_at => 'infinity'`, 'run_at must be'],
      [`'a', run_at => now(), delay => '1s'`, 'not both'],
      [`'a', priority => -2147483648`, 'priority must be'],
      [`'a', unique_key => 'k', unique_while => 'ever'`, 'unique_while must be'],
    ]) {
      await expect(bed.sql(`select queue.enqueue(${args})`)).rejects.toThrow(message);
    }
  });
});
