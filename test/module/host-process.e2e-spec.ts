import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import pg from 'pg';
import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, completed, reaches, useTestBed } from '../support/test-bed.js';
import { startProxy } from '../support/fault-tools.js';

const bed = useTestBed();
const worker = NO_POLLING;

it("the app's global type parsers do not reach the queue", async () => {
  const app = await bed.dataSource();
  for (const oid of Object.values(pg.types.builtins)) {
    const original = pg.types.getTypeParser(oid);
    pg.types.setTypeParser(oid, () => 'garbled');
    bed.defer(() => pg.types.setTypeParser(oid, original));
  }
  const pay = (payload, job) =>
    app.transaction((transaction) => job.completeIn(transaction, payload));
  const { queue, jobs } = await bed.start([handler('pay', pay)], { connection: app, worker });

  const ref = await app.transaction((transaction) =>
    queue.enqueue('pay', { n: 1 }, { transaction, unique: 'key' }),
  );

  expect(ref).toEqual({ id: '1', created: true });
  expect(await reaches(jobs, ref, 'completed')).toMatchObject({
    result: { n: 1 },
    attempt: 1,
    createdAt: expect.any(Date),
  });
  await completed(jobs, 1);
  expect(await app.query('select 1 as n')).toEqual([{ n: 'garbled' }]);
  expect(bed.logs).toEqual([]);
});

it("an enqueue leaves the caller's connection as it found it", async () => {
  const { queue } = await bed.start([], { worker: false });
  const transaction = await bed.client();
  const state = async () => ({
    settings: (
      await transaction.query(
        `select name, setting from pg_settings where name not like 'plpgsql.%'`,
      )
    ).rows,
    listeners: transaction.connection.listenerCount('readyForQuery'),
  });
  await transaction.query('begin');
  const before = await state();

  await queue.enqueue('work', null, { transaction });
  await queue.enqueue('work', null, { transaction, unique: 'key' });

  expect((await state()).settings).toEqual(before.settings);
  await transaction.query('commit');
  expect((await state()).listeners).toBe(before.listeners);
});

it('no AsyncLocalStorage context leaks into a job, or from one job to the next', async () => {
  const storage = new AsyncLocalStorage<string>();
  bed.defer(() => storage.disable());
  const seen: unknown[] = [];
  const run = async (depth) => {
    seen.push(storage.getStore());
    storage.enterWith('a job');
    if (depth > 0) await queue.enqueue('work', depth - 1);
  };
  const { queue, jobs } = await storage.run('start-up', () =>
    bed.start([handler('work', run)], { worker: { ...worker, concurrency: 2 } }),
  );

  await storage.run('a request', async () => {
    await queue.enqueueMany(Array.from({ length: 20 }, () => ({ task: 'work', payload: 2 })));
    await queue.enqueue('work', 0, { delay: 20 });
    await completed(jobs, 61);
    expect(storage.getStore()).toBe('a request');
  });

  expect(seen).toEqual(Array(61).fill(undefined));
});

it.each(['answers', 'is gone'])(
  'no timer, socket or listener is left after close, when the database %s',
  async (database) => {
    const proxy = await startProxy(bed);
    const timers = new Map<number, string>();
    const hook = createHook({
      init(id, type) {
        const stack = type === 'Timeout' ? new Error().stack! : '';
        if (stack.includes('libs/pg-queue')) timers.set(id, stack);
      },
      destroy: (id) => void timers.delete(id),
    }).enable();
    bed.defer(() => hook.disable());
    const listeners = () => process.eventNames().map((name) => process.listenerCount(name));
    const before = listeners();
    const [started, finish] = [latch(), latch()];
    const { app, queue } = await bed.start(
      [handler('work', () => (started.open(), finish.opened))],
      { connection: proxy.url },
    );
    await queue.enqueue('work', null, { delay: '1h' });
    await queue.enqueue('work');
    await started.opened;
    expect(timers.size).toBeGreaterThan(0);
    if (database === 'is gone') {
      proxy.mode = 'refuse';
      proxy.links.forEach((link) => link.cut());
    }

    finish.open();
    await app.close();

    await eventually(() => {
      expect([...timers.values()]).toEqual([]);
      expect([...proxy.links].filter(({ client }) => !client.destroyed)).toHaveLength(0);
    }, 1500);
    expect(listeners()).toEqual(before);
  },
);
