import fc from 'fast-check';
import { PermanentError, QueueHealthIndicator } from 'nest-pg-queue';
import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { completed, many, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const STATES = ['pending', 'running', 'completed', 'failed', 'cancelled'];

/** The counts of `stats` in the form that a scan gives. */
const flat = (stats) =>
  stats.flatMap((row) =>
    STATES.filter((state) => row[state] !== 0).map((state) => [row.task, state, row[state]]),
  );
const scan = async () =>
  (
    await bed.sql('select task, state, count(*)::int from queue.jobs group by 1, 2 order by 1, 2')
  ).map(Object.values);
const addFinished = (count, task, state, age = '0') =>
  bed.sql(
    `insert into queue.jobs (task, payload, bytes, run_at, due, state, final_state, finished_at)
     select $2, '1', 1, now(), true, $3, $3, now() - $4::interval from generate_series(1, $1)`,
    [count, task, state, age],
  );

describe('stats', () => {
  it('agree with a scan after any changes, by the queue or by hand', async () => {
    const run = async (how, job) => {
      if (how === 'fail') throw new PermanentError();
      if (how === 'retry' && job.attempt === 1) throw new Error();
      if (how === 'own') await db.transaction('SERIALIZABLE', (tx) => job.completeIn(tx));
    };
    const db = await bed.dataSource();
    const { queue, jobs } = await bed.start([
      handler('a', run, { backoff: () => 0 }),
      handler('b', run, { backoff: () => 0, globalConcurrency: 3 }),
    ]);
    const changes = {
      run: (task, count) =>
        queue.enqueueMany(
          many(count, task).map((job, n) => ({
            ...job,
            payload: ['ok', 'fail', 'retry', 'own'][n % 4],
          })),
        ),
      delay: (task, count) => queue.enqueueMany(many(count, task, { delay: '1h' })),
      cancel: (task) => jobs.cancelMany({ task }),
      retry: (task) => jobs.retryMany({ task }),
      delete: (task) => jobs.deleteMany({ task, state: 'completed' }),
      restore: (task, count) => addFinished(count * 40, task, 'completed'),
      rewrite: () =>
        bed.sql(`update queue.jobs set state = 'completed', final_state = 'completed' where id in (
          select id from queue.jobs where state = 'failed' for update skip locked)`),
      truncate: () => queue.waitUntilIdle().then(() => bed.sql('truncate queue.jobs')),
      forget: () => bed.sql('delete from queue.totals; delete from queue.tallies'),
    };
    const change = fc.tuple(
      fc.constantFrom(...Object.keys(changes)),
      fc.constantFrom('a', 'b'),
      fc.integer({ min: 1, max: 20 }),
    );

    await fc.assert(
      fc.asyncProperty(fc.array(change, { minLength: 2, maxLength: 5 }), async (steps) => {
        for (const [name, task, count] of steps)
          await Promise.all([changes[name](task, count), jobs.stats()]);
        await queue.waitUntilIdle();
        expect(flat(await jobs.stats())).toEqual(await scan());
      }),
      { seed: 1, numRuns: 20, endOnFailure: true },
    );
  });

  it('are counted anew without losing the jobs that end meanwhile', async () => {
    const { queue, jobs } = await bed.start([handler('a', () => {})]);
    await addFinished(3000, 'a', 'completed', '2 hours');
    const open = await bed.client();
    await open.query(bed.inSchema(`begin; delete from queue.jobs where id <= 10`));
    await open.query('commit');
    await open.query(
      bed.inSchema(
        `begin; update queue.jobs set state = 'failed', final_state = 'failed' where id = 11`,
      ),
    );

    await bed.sql('delete from queue.totals');
    await Promise.all([queue.enqueueMany(many(3000, 'a')), jobs.stats(), jobs.stats()]);
    await open.query('commit');

    await completed(jobs, 5989);
    expect(flat(await jobs.stats())).toEqual(await scan());
  });

  it('follow a task that is renamed by hand', async () => {
    const { queue, jobs } = await bed.start([], { worker: false });
    await addFinished(3, 'old', 'completed');
    await queue.enqueue('old');

    await bed.sql(`update queue.jobs set task = 'new'`);

    expect(await jobs.stats()).toMatchObject([{ task: 'new', completed: 3, pending: 1 }]);
    expect(
      await bed.sql(`select from queue.tallies where task = 'new' and at is not null`),
    ).toEqual([]);
  });

  it('are empty after a truncate whose snapshot missed some jobs', async () => {
    const { jobs } = await bed.start([], { worker: false });
    const open = await bed.client();
    await open.query('begin isolation level repeatable read; select 1');
    await addFinished(3, 'a', 'completed');

    await open.query(bed.inSchema('truncate queue.jobs; commit'));

    expect(await jobs.stats()).toEqual([]);
  });

  it('rest on a short tail, with no worker to keep it so', async () => {
    const { queue, jobs } = await bed.start([], { worker: false });
    await queue.enqueueMany(many(5000, 'a'));

    await jobs.cancelMany({});

    expect((await bed.sql('select from queue.tallies')).length).toBeLessThan(1000);
    expect(await jobs.stats()).toMatchObject([{ pending: 0, cancelled: 5000 }]);
  });

  it('tell the parts of pending apart', async () => {
    const stuck = latch();
    const run = (payload) => (payload === 'stuck' ? stuck.opened : Promise.reject(new Error()));
    const { queue, jobs } = await bed.start([
      handler('a', run, { backoff: () => '1h', concurrency: 1 }),
    ]);
    bed.defer(stuck.open);
    await queue.enqueueMany(many(3, 'a'));
    await eventually(async () => expect(await jobs.stats()).toMatchObject([{ retrying: 3 }]));
    await reaches(jobs, await queue.enqueue('a', 'stuck'), 'running');
    await queue.pause('a');
    await queue.enqueueMany([...many(2, 'a', { delay: '1h' }), ...many(4, 'a')]);

    await eventually(async () =>
      expect(await jobs.stats()).toMatchObject([
        { pending: 9, due: 4, scheduled: 2, retrying: 3, waiting: 0, running: 1, paused: true },
      ]),
    );
  });
});

describe('maxFailureRate', () => {
  it('counts the failed attempts of jobs that are still pending', async () => {
    const { app, queue, jobs } = await bed.start([
      handler('good', () => {}),
      handler('bad', () => Promise.reject(new Error('down')), { backoff: () => '1h' }),
    ]);
    const check = async (options) =>
      (await app.get(QueueHealthIndicator).isHealthy('q', options)).q;
    await addFinished(1500, 'bad', 'failed', '6 minutes');
    expect(await check({ maxFailureRate: 0 })).toMatchObject({ status: 'up', failureRate: 0 });

    await queue.enqueueMany([...many(6, 'good'), ...many(2, 'bad')]);
    await eventually(async () =>
      expect(await jobs.stats()).toMatchObject([{ retrying: 2 }, { completed: 6 }]),
    );

    expect(await check({ maxFailureRate: 0.25, maxWait: '1h' })).toMatchObject({
      status: 'down',
      failureRate: 0.25,
      longestWaitMs: 0,
      message: expect.stringMatching(/2 of .* 8 attempts.*"bad"/),
    });
    expect(await check({ maxFailureRate: 0.3 })).toMatchObject({ status: 'up' });
    expect(await check({ maxFailureRate: 0.1, tasks: ['good'] })).toMatchObject({ status: 'up' });
    await expect(check({ maxFailureRate: 50 })).rejects.toThrow(/from 0 to 1/);
  });
});
