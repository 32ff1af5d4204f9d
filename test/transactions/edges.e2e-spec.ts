import { InvalidOptionError, JobLostError, defineTask } from 'nest-pg-queue';
import pg from 'pg';
import { z } from 'zod';
import { eventually, latch } from '../support/eventually.js';
import { batchHandler, handler } from '../support/queue-app.js';
import { NO_POLLING, completed, many, useTestBed } from '../support/test-bed.js';
import { checkedAfter } from './library.js';

const bed = useTestBed();
const payloads = async () =>
  (await bed.sql('select payload from queue.jobs order by id')).map(({ payload }) => payload);

describe('on a pg client', () => {
  it('commits an unawaited write that was called before the COMMIT', async () => {
    const { queue } = await bed.start();
    const transaction = await bed.client();
    await transaction.query('begin');

    const write = queue.enqueue(defineTask('a', { schema: z.number() }), 1, { transaction });
    await transaction.query('commit');

    await write;
    expect(await payloads()).toEqual([1]);
  });

  it('joins a transaction whose BEGIN is still on its way', async () => {
    const { queue } = await bed.start();
    const transaction = await bed.client();

    await Promise.all([transaction.query('begin'), queue.enqueue('a', 1, { transaction })]);
    await transaction.query('rollback');

    expect(await payloads()).toEqual([]);
  });

  it('refuses a write behind a COMMIT that fails', async () => {
    const { queue } = await bed.start();
    const transaction = await bed.client();
    await transaction.query(`begin;
      create temporary table twice (n integer unique deferrable initially deferred);
      insert into twice values (1), (1)`);

    const [commit, write] = [transaction.query('commit'), queue.enqueue('a', 1, { transaction })];

    await Promise.all([
      expect(commit).rejects.toThrow('duplicate key'),
      expect(write).rejects.toThrow('came too late'),
    ]);
    expect(await payloads()).toEqual([]);
  });

  it('enqueues at once right after a COMMIT has failed', async () => {
    const { queue } = await bed.start();
    const transaction = await bed.client();
    await transaction.query(`begin;
      create temporary table twice (n integer unique deferrable initially deferred);
      insert into twice values (1), (1)`);

    // A callback hears of the error before the server has said that the transaction is over.
    await new Promise((resolve) =>
      transaction.query('commit', () => resolve(queue.enqueue('a', 1, { transaction }))),
    );

    expect(await payloads()).toEqual([1]);
  });

  it('commits writes that a savepoint overtakes, once that is released', async () => {
    const { queue } = await bed.start();
    const db = await bed.dataSource();

    await db.transaction((transaction) =>
      Promise.all([
        ...[1, 2, 3].map((n) => queue.enqueue('a', n, { transaction })),
        transaction.transaction((inner) => inner.query('select 1')),
      ]),
    );

    expect(await payloads()).toEqual([1, 2, 3]);
  });

  it('keeps a waiting write out of a later transaction, without waiting for ever', async () => {
    const { queue } = await bed.start();
    const transaction = await bed.client();
    const check = latch();

    const write = queue.enqueue(checkedAfter(check.opened), 1, { transaction });
    await transaction.query('begin');
    check.open();

    await expect(write).rejects.toThrow('has begun a savepoint or another transaction');
  });

  it('never gives the client two statements at once', async () => {
    const { queue } = await bed.start();
    const transaction = await bed.client();
    await transaction.query('begin');
    const { query } = transaction;
    const busyAtCall: boolean[] = [];
    transaction.query = (...args) => {
      busyAtCall.push(!(transaction as any).readyForQuery);
      return query.apply(transaction, args as any) as any;
    };

    await Promise.all([1, 2, 3].map((n) => queue.enqueue('a', n, { transaction })));

    expect(busyAtCall).toEqual([false, false, false]);
  });

  it('rejects the writes that wait when the connection is lost', async () => {
    const { queue } = await bed.start();
    const transaction = await bed.client();
    await transaction.query('begin');

    const outcomes = await Promise.allSettled([
      transaction.query('select pg_terminate_backend(pg_backend_pid())'),
      queue.enqueue('a', 1, { transaction }),
      queue.enqueue('a', 2, { transaction }),
    ]);

    expect(outcomes.map(({ status }) => status)).toEqual(Array(3).fill('rejected'));
    await expect(queue.enqueue('a', 3, { transaction })).rejects.toThrow('not queryable');
  });
});

it('names what is wrong with an object that is no transaction, or no executor', async () => {
  const { queue } = await bed.start();
  const client = await bed.client();
  const enqueue = (transaction: any) => queue.enqueue('a', 1, { transaction });

  for (const wrong of [{}, 0, false, () => {}, Promise.resolve(client), new pg.Pool()]) {
    await expect(enqueue(wrong)).rejects.toThrow(/must be .* Prisma, .* or an SqlExecutor/);
  }
  const givesResult = enqueue({ execute: (sql, values) => client.query(sql, values) });
  await expect(givesResult).rejects.toThrow('must give an array of rows');
  await expect(givesResult).rejects.toBeInstanceOf(InvalidOptionError);
  expect(await payloads()).toEqual([]);
});

describe('above READ COMMITTED', () => {
  it('fails a unique enqueue that meets a newer key, with the code for a retry', async () => {
    const { queue } = await bed.start();
    const transaction = await bed.client();
    await transaction.query('begin isolation level repeatable read; select 1');
    await queue.enqueue('a', 1, { unique: 'k' });

    await expect(queue.enqueue('a', 2, { unique: 'k', transaction })).rejects.toMatchObject({
      code: '40001',
    });
  });

  it.each(['read committed', 'serializable'])(
    'brings no deleted job back under %s',
    async (level) => {
      const refusal = latch<unknown>();
      const transaction = await bed.client();
      const run = async (_, job) => {
        await bed.sql('delete from queue.jobs');
        await transaction.query(`begin isolation level ${level}`);
        const error = await job.completeIn(transaction).catch((thrown) => thrown);
        await transaction.query('commit');
        refusal.open(error);
      };
      const { queue } = await bed.start([handler('a', run)]);

      await queue.enqueue('a');

      expect(await refusal.opened).toBeInstanceOf(JobLostError);
      expect(await payloads()).toEqual([]);
    },
  );

  it("charges no job of a batch for one job's progress", async () => {
    const db = await bed.dataSource();
    const run = (batch) =>
      db.transaction('REPEATABLE READ', async (transaction) => {
        await transaction.query('select 1');
        await batch[0].progress('begun');
        await Promise.all(batch.map((job) => job.completeIn(transaction)));
      });
    const { queue, jobs } = await bed.start([batchHandler('a', run, { size: 3, maxAttempts: 1 })], {
      worker: NO_POLLING,
    });

    await queue.enqueueMany(many(3, 'a'));

    await completed(jobs, 3);
  });
});

it('wakes workers for a hidden commit that a shutdown follows at once', async () => {
  const { queue, app } = await bed.start([], { worker: false });
  const [listener, client] = [await bed.client(), await bed.client()];
  const heard: unknown[] = [];
  listener.on('notification', ({ payload }) => heard.push(payload));
  await listener.query(`listen "${bed.schema}.wake"`);
  const transaction = { execute: async (sql, values) => (await client.query(sql, values)).rows };

  await client.query('begin');
  await queue.enqueue('a', 1, { transaction });
  await client.query('commit');
  await app.close();

  await eventually(() => expect(heard).toEqual(['a']));
});
