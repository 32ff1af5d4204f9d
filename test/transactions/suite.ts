import { AsyncLocalStorage } from 'node:async_hooks';
import fc from 'fast-check';
import {
  InvalidOptionError,
  InvalidPayloadError,
  JobLostError,
  NotificationService,
  ScheduleService,
} from 'nest-pg-queue';
import type { PgQueueOptions } from 'nest-pg-queue';
import { eventually, latch } from '../support/eventually.js';
import { batchHandler, handler } from '../support/queue-app.js';
import { NO_POLLING, completed, many, reaches } from '../support/test-bed.js';
import type { TestBed } from '../support/test-bed.js';
import { workflow } from '../support/workflows.js';
import { Interleaving, programs } from './interleavings.js';
import { checkedAfter } from './library.js';
import type { Library } from './library.js';

const rollBack = new Error('roll back');
const rollingBack = () => Promise.reject(rollBack);
const caught = (promise: Promise<unknown>) => promise.then(undefined, (error) => error);

function expectTooLate(error: any) {
  expect(error).toMatchObject({ message: expect.stringMatching(/came too late/) });
  expect(error).toBeInstanceOf(InvalidOptionError);
}

/** What must hold for the transactions of every library. */
export function transactionSuite(bed: TestBed, library: Library) {
  const payloads = async () =>
    (await bed.sql('select payload from queue.jobs order by id')).map(({ payload }) => payload);
  const ledger = async () =>
    (await bed.sql('select job from queue.ledger order by job')).map(({ job }) => job);
  const toLedger = (id: string) => bed.inSchema(`insert into queue.ledger values (${id})`);

  /** With one connection, a late write meets the next transaction. */
  async function start(providers: any[] = [], options: PgQueueOptions = {}, poolSize = 1) {
    const db = await library.connect(bed.url, poolSize);
    bed.defer(() => db.close());
    const started = await bed.start(providers, { worker: NO_POLLING, ...options });
    await bed.sql('create table queue.ledger (job bigint)');
    return { ...started, db };
  }

  it('commits jobs with their transaction, and wakes a worker only then', async () => {
    const { db, queue, jobs } = await start([handler('a', (n) => n + 1)]);
    let refs: any[] = [];

    await db.transaction(async (transaction) => {
      const one = await queue.enqueue('a', 0, { transaction });
      refs = [one, ...(await queue.enqueueMany(many(2, 'a'), { transaction }))];
      expect(await jobs.find()).toEqual([]);
    });

    expect(refs).toEqual(['1', '2', '3'].map((id) => ({ id, created: true })));
    await completed(jobs, 3);
  });

  it('leaves no job after a rollback, or from a savepoint that rolled back', async () => {
    const { db, queue } = await start();
    const add = (payload: string) => (transaction) => queue.enqueue('a', payload, { transaction });

    const abandoned = db.transaction((tx) => add('rolled back')(tx).then(rollingBack));
    await expect(abandoned).rejects.toBe(rollBack);
    await db.transaction(async (outer) => {
      await db.savepoint(outer, add('released'));
      await caught(db.savepoint(outer, (tx) => add('undone')(tx).then(rollingBack)));
      await add('after')(outer);
    });

    expect(await payloads()).toEqual(['released', 'after']);
  });

  it('commits overlapping calls together, in order', async () => {
    const { db, queue } = await start();
    const numbers = Array.from({ length: 50 }, (_, n) => n);

    await db.transaction((transaction) =>
      Promise.all([
        db.sql(transaction, toLedger('1')),
        ...numbers.map((n) => queue.enqueue('a', n, { transaction })),
        db.sql(transaction, toLedger('2')),
      ]),
    );

    expect(await payloads()).toEqual(numbers);
  });

  it('leaves no job when one of several overlapping calls fails', async () => {
    const { db, queue } = await start();
    let calls: Promise<unknown>[] = [];

    const attempt = db.transaction((transaction) => {
      calls = [1, 2, 3, () => {}].map((payload) => queue.enqueue('a', payload, { transaction }));
      return Promise.all(calls);
    });

    await expect(attempt).rejects.toBeInstanceOf(InvalidPayloadError);
    await Promise.allSettled(calls);
    expect(await payloads()).toEqual([]);
  });

  it('leaves the transaction usable after bad input', async () => {
    const { db, queue } = await start();

    await db.transaction(async (transaction) => {
      await expect(queue.enqueue('a', () => {}, { transaction })).rejects.toThrow('a function');
      const refusing = checkedAfter(Promise.reject(new Error('no such user')));
      await expect(queue.enqueue(refusing, 1, { transaction })).rejects.toThrow('no such user');
      await queue.enqueue('a', 'good', { transaction });
    });

    expect(await payloads()).toEqual(['good']);
  });

  it.each([
    ['committed', async () => {}],
    ['rolled back', rollingBack],
  ])('refuses a write that finds the next transaction, after its own %s', async (_, end) => {
    const { db, queue } = await start();
    const check = latch();
    let late!: Promise<unknown>;
    await caught(
      db.transaction((transaction) => {
        late = caught(queue.enqueue(checkedAfter(check.opened), 'late', { transaction }));
        return end();
      }),
    );

    await db.transaction(async (transaction) => {
      await queue.enqueue('a', 'before', { transaction });
      check.open();
      expectTooLate(await late);
      await queue.enqueue('a', 'after', { transaction });
    });

    expect(await payloads()).toEqual(['before', 'after']);
  });

  it('refuses a write that finds its savepoint rolled back', async () => {
    const { db, queue } = await start();
    const check = latch();

    await db.transaction(async (outer) => {
      let late!: Promise<unknown>;
      await caught(
        db.savepoint(outer, (transaction) => {
          late = caught(queue.enqueue(checkedAfter(check.opened), 'late', { transaction }));
          return rollingBack();
        }),
      );
      await queue.enqueue('a', 'outer', { transaction: outer });
      check.open();
      expectTooLate(await late);
    });

    expect(await payloads()).toEqual(['outer']);
  });

  it('refuses a write that is called while the rollback is on its way', async () => {
    const { db, queue } = await start();
    const lock = await bed.client();
    await lock.query('select pg_advisory_lock(hashtext($1))', [bed.schema]);
    const handle = latch<any>();
    const ending = caught(
      db.transaction((transaction) => {
        // Holds up the answer to the ROLLBACK that follows it.
        const blocked = `select 1 from pg_advisory_xact_lock(hashtext('${bed.schema}'))`;
        void caught(db.sql(transaction, blocked));
        handle.open({ transaction });
        return rollingBack();
      }),
    );
    const options = await handle.opened;
    // Each library sends its ROLLBACK within a few ticks, which this round trip outlasts.
    await lock.query('select 1');

    const late = caught(queue.enqueue('a', 1, options));
    await lock.query('select pg_advisory_unlock_all()');
    await ending;

    expectTooLate(await late);
    expect(await payloads()).toEqual([]);
  });

  if (!library.outlivesItsEnd) {
    it('refuses every kind of write in a transaction that has ended', async () => {
      const { db, queue, app } = await start();
      const options: any = {};
      await db.transaction(async (transaction) => void (options.transaction = transaction));
      const schedules = app.get(ScheduleService);
      const schedule = { name: 's', task: 'a', expression: '0 0 * * *' };
      await schedules.upsert(schedule);

      for (const write of [
        () => queue.enqueue('a', 1, options),
        () => queue.enqueue('a', 1, { ...options, unique: 'k' }),
        () => queue.enqueueMany(many(2, 'a'), options),
        () => app.get(NotificationService).notify('channel', 'text', options),
        () => schedules.upsert({ ...schedule, name: 'other' }, options),
        () => schedules.remove('s', options),
        () => queue.send('1', 'message', 1, options),
      ]) {
        expectTooLate(await caught(write()));
      }

      expect(await payloads()).toEqual([]);
      expect(await schedules.list()).toMatchObject([{ name: 's' }]);
    });
  }

  if (!library.outlivesItsEnd && !library.reusable) {
    it('refuses a transaction that it knew, once its connection serves the next', async () => {
      const { db, queue } = await start();
      const options: any = {};
      await db.transaction((transaction) =>
        queue.enqueue('a', 'in time', Object.assign(options, { transaction })),
      );

      await db.transaction(async () => expectTooLate(await caught(queue.enqueue('a', 1, options))));

      expect(await payloads()).toEqual(['in time']);
    });
  }

  it('keeps rich payloads, and the case of their keys', async () => {
    const { db, queue, jobs } = await start();
    const payload = {
      snake_case: { camelCase: [[1, 2], [3]], kebab_key: null },
      text: `it's "quoted" \\ ? ?? \\? $1 :name %s \n 😀`,
      when: new Date(7),
      big: 2n ** 70n,
      map: new Map([['a_b', new Set([undefined])]]),
    };
    const options = { metadata: { order_id: 1 }, group: '?', priority: -3, delay: '1h' } as const;

    await db.transaction((transaction) => queue.enqueue('a', payload, { ...options, transaction }));

    expect(await jobs.find()).toMatchObject([
      { payload, metadata: { order_id: 1 }, group: '?', priority: -3 },
    ]);
  });

  it('finds the holder of a unique key', async () => {
    const { db, queue } = await start();
    const holder = await queue.enqueue('a', 'first', { unique: 'k' });
    const unique = { key: 'k', onConflict: 'replace' } as const;

    await db.transaction(async (transaction) => {
      const requests = [
        { task: 'a', payload: 'new', unique: 'z' },
        { task: 'a', payload: 'second', unique },
      ];
      expect(await queue.enqueueMany(requests, { transaction })).toEqual([
        { id: expect.stringMatching(/^\d+$/), created: true },
        { id: holder.id, created: false },
      ]);
    });

    expect(await payloads()).toEqual(['second', 'new']);
  });

  it('joins the current transaction, and takes the database itself for none', async () => {
    const current = new AsyncLocalStorage<any>();
    const { db, queue } = await start([], {
      currentTransaction: () => current.getStore() ?? db.root,
    });
    const inside = (payload: string) => (tx) => current.run(tx, () => queue.enqueue('a', payload));

    await caught(db.transaction((tx) => inside('rolled back')(tx).then(rollingBack)));
    await db.transaction(inside('committed'));
    await queue.enqueue('a', 'outside');

    expect(await payloads()).toEqual(['committed', 'outside']);
    if (db.root) {
      await expect(queue.enqueue('a', 1, { transaction: db.root })).rejects.toThrow(/itself/);
    }
  });

  if (!library.outlivesItsEnd && !library.reusable) {
    it('follows a proxy that stands for one transaction after another', async () => {
      const current = new AsyncLocalStorage<any>();
      const { db, queue } = await start([], {}, 2);
      const transaction: any = new Proxy(
        {},
        {
          get(_, key) {
            const value = current.getStore()[key];
            return typeof value === 'function' ? value.bind(current.getStore()) : value;
          },
        },
      );
      const add = (n: number) =>
        db.transaction((tx) => current.run(tx, () => queue.enqueue('a', n, { transaction })));

      await add(1);
      await Promise.all([add(2), add(2)]);

      expect(await payloads()).toEqual([1, 2, 2]);
    });
  }

  it('saves and removes schedules, and notifies, with the commit', async () => {
    const { db, app, jobs } = await start([handler('a', () => {})]);
    const [schedules, notifications] = [app.get(ScheduleService), app.get(NotificationService)];
    const heard = await notifications.iterate(bed.schema);
    await schedules.upsert({ name: 'old', task: 'b', expression: '0 0 1 1 *' });
    let saved;
    const change = (name: string) => async (transaction) => {
      const definition = { name, task: 'a', expression: '* * * * * *', payload: { a_b: 1n } };
      saved = await schedules.upsert(definition, { transaction });
      expect(await schedules.remove('old', { transaction })).toBe(true);
      await notifications.notify(bed.schema, name, { transaction });
      expect(await schedules.list()).toMatchObject([{ name: 'old' }]);
    };

    const abandoned = db.transaction((tx) => change('rolled back')(tx).then(rollingBack));
    await expect(abandoned).rejects.toBe(rollBack);
    await db.transaction(change('new'));

    expect(saved).toMatchObject({ payload: { a_b: 1n }, lastRunAt: null });
    expect(Math.abs(saved.nextRunAt.getTime() - Date.now())).toBeLessThan(60_000);
    expect(await schedules.list()).toMatchObject([{ name: 'new' }]);
    expect((await heard.next()).value).toMatchObject({ payload: 'new' });
    await eventually(async () => expect(await jobs.find({ task: 'a' })).not.toEqual([]), 15_000);
  });

  it('completes a job if and only if the writes of its handler commit', async () => {
    const pay = (_, job) =>
      db.transaction(async (transaction) => {
        await db.sql(transaction, toLedger(job.attempt));
        await job.completeIn(transaction, { paid_at: new Date(7) });
        if (job.attempt === 1) throw rollBack;
      });
    const { db, queue, jobs } = await start([handler('pay', pay, { backoff: { initial: 1 } })]);

    const job = await reaches(jobs, await queue.enqueue('pay'), 'completed');

    expect(job).toMatchObject({ attempt: 2, result: { paid_at: new Date(7) } });
    expect(await ledger()).toEqual(['2']);
  });

  it('completes none of a batch whose overlapping completions meet a cancelled job', async () => {
    const errors: unknown[] = [];
    const pay = async (batch) => {
      if (batch.length === 5) await queue.cancel(batch[1].id);
      const paying = db.transaction(async (transaction) => {
        for (const { id } of batch) await db.sql(transaction, toLedger(id));
        await Promise.all(batch.map((job) => job.completeIn(transaction)));
      });
      await paying.catch((error) => Promise.reject(errors[errors.push(error) - 1]));
    };
    const { db, queue, jobs } = await start([
      batchHandler('pay', pay, { size: 5, backoff: { initial: 1 } }),
    ]);

    await queue.enqueueMany(many(5, 'pay'));

    await completed(jobs, 4);
    expect(errors).toEqual([expect.any(JobLostError)]);
    expect(await ledger()).toEqual(['1', '3', '4', '5']);
  });

  it('lets unrelated SERIALIZABLE handlers all complete at their only attempt', async () => {
    const pay = (_, job) =>
      db.transaction(async (transaction) => {
        await db.sql(transaction, toLedger(job.id));
        await queue.enqueue('receipt', job.id, { transaction, unique: job.id });
        await job.completeIn(transaction);
      }, 'serializable');
    const { db, queue, jobs } = await start([handler('pay', pay, { maxAttempts: 1 })], {}, 10);

    await queue.enqueueMany(many(200, 'pay'));

    await eventually(async () =>
      expect((await jobs.stats())[0]).toMatchObject({ pending: 0, running: 0 }),
    );
    expect(await jobs.stats()).toMatchObject([{ completed: 200 }, { pending: 200 }]);
  });

  it('charges no attempt for progress that a REPEATABLE READ transaction cannot see', async () => {
    const pay = (_, job) =>
      db.transaction(async (transaction) => {
        await db.sql(transaction, toLedger(job.id));
        await job.progress(50);
        await job.completeIn(transaction);
      }, 'repeatable read');
    const { db, queue, jobs } = await start([handler('pay', pay, { maxAttempts: 1 })]);

    const job = await reaches(jobs, await queue.enqueue('pay'), 'completed');

    expect(job).toMatchObject({ attempt: 1, errors: [], progress: 50 });
    expect(await ledger()).toEqual([job.id]);
    expect(bed.logs).toEqual([expect.stringMatching(/^warn: Task "pay" reported progress/)]);
  });

  it('sends a message if and only if its transaction commits', async () => {
    const { db, queue } = await start([workflow('w', (_, flow) => flow.receive('m'))]);
    const ref = await queue.enqueue('w');
    const data = { snake_case: [[1n], `it's ? $1 \\`] };
    const send = (value: unknown) => async (transaction) => {
      expect(await queue.send(ref, 'm', value, { transaction, key: '?' })).toBe(true);
      expect(await queue.send('999', 'm', value, { transaction })).toBe(false);
    };

    const abandoned = db.transaction((tx) => send('rolled back')(tx).then(rollingBack));
    await expect(abandoned).rejects.toBe(rollBack);
    await db.transaction(send(data));

    expect(await queue.waitFor(ref)).toEqual(data);
  });

  it('records a step if and only if its writes commit', async () => {
    const pay = (step) =>
      db.transaction(async (transaction) => {
        await db.sql(transaction, toLedger(step.attempt));
        await step.completeIn(transaction, { paid_at: new Date(7) });
        if (step.attempt === 1) throw rollBack;
      });
    const run = async (_, flow) => [
      await flow.step('pay', pay),
      await flow.step('void', (step) => db.transaction((tx) => step.completeIn(tx))),
    ];
    const { db, queue } = await start([workflow('w', run, { backoff: { initial: 1 } })]);

    const result = await queue.waitFor(await queue.enqueue('w'));

    expect(result).toEqual([{ paid_at: new Date(7) }, undefined]);
    expect(await ledger()).toEqual(['2']);
  });

  if (!library.leaksOnFailedCommit) {
    it('lets unrelated SERIALIZABLE steps all complete at their only attempt', async () => {
      const run = (_, flow) =>
        flow.step('pay', (step) =>
          db.transaction(async (transaction) => {
            await step.completeIn(transaction);
            await queue.enqueue('receipt', flow.id, { transaction });
          }, 'serializable'),
        );
      const { db, queue, jobs } = await start([workflow('pay', run, { maxAttempts: 1 })], {}, 10);

      await queue.enqueueMany(many(50, 'pay'));

      await eventually(async () =>
        expect((await jobs.stats())[0]).toMatchObject({ pending: 0, running: 0 }),
      );
      expect(await jobs.stats()).toMatchObject([{ completed: 50 }, { pending: 50 }]);
    });
  }

  it('charges a step no attempt for progress that its transaction cannot see', async () => {
    const run = (_, flow) =>
      flow.step('pay', (step) =>
        db.transaction(async (transaction) => {
          await db.sql(transaction, toLedger(step.attempt));
          await flow.progress(50);
          await step.completeIn(transaction);
        }, 'repeatable read'),
      );
    const { db, queue, jobs } = await start([workflow('pay', run, { maxAttempts: 1 })]);
    const ref = await queue.enqueue('pay');

    await queue.waitFor(ref);

    expect(await jobs.findById(ref.id)).toMatchObject({ errors: [], progress: 50 });
    expect(await ledger()).toEqual(['1']);
  });

  it('keeps exactly the jobs that a model expects, however the calls interleave', async () => {
    const { db, queue } = await start([], { worker: false });

    await fc.assert(
      fc.asyncProperty(programs, async (program) => {
        await bed.sql('delete from queue.jobs');
        const expected = await new Interleaving(library, db, queue).run(program);
        expect((await payloads()).sort((a, b) => a - b)).toEqual(expected);
      }),
      { seed: 1, numRuns: Number(process.env.INTERLEAVINGS ?? 60) },
    );
  });
}
