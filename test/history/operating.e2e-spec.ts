import { InvalidPayloadError, JobCancelledError, PermanentError, defineTask } from 'nest-pg-queue';
import { z } from 'zod';
import { eventually, latch } from '../support/eventually.js';
import { batchHandler, handler } from '../support/queue-app.js';
import { NO_POLLING, completed, many, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const worker = NO_POLLING;

describe('runNow', () => {
  it.each([{}, { perGroup: { ordered: true } }])(
    'ends the backoffs of an outage, with %j',
    async (limits) => {
      let down = true;
      const run = () => (down ? Promise.reject(new Error('down')) : undefined);
      const { queue, jobs } = await bed.start(
        [handler('a', run, { ...limits, backoff: () => '1h' })],
        { worker },
      );
      await queue.enqueueMany(many(30, 'a').map((job) => ({ ...job, group: `g${job.payload}` })));
      const delayed = await queue.enqueue('a', null, { delay: '1d' });
      await eventually(async () => expect(await jobs.stats()).toMatchObject([{ retrying: 30 }]));
      down = false;

      expect(await jobs.runNowMany({ phase: 'retrying', error: 'down' })).toBe(30);
      await completed(jobs, 30);

      expect(await queue.runNow(delayed)).toBe(true);
      await queue.waitFor(delayed);
      expect(await queue.runNow(delayed)).toBe(false);
      expect(await queue.runNow('nonsense')).toBe(false);
    },
  );

  it('leaves a due job its place in the line', async () => {
    const { queue, jobs } = await bed.start([], { worker: false });
    const ref = await queue.enqueue('a', null, { runAt: new Date(0) });

    expect(await queue.runNow(ref)).toBe(false);

    expect(await jobs.findById(ref.id)).toMatchObject({ runAt: new Date(0) });
  });
});

describe('update', () => {
  const Mail = defineTask('mail', {
    schema: z.object({ to: z.string(), at: z.date().optional() }),
  });

  it('mends the payload of a failed job, which a retry then runs', async () => {
    const run = ({ to, at }) => (to === 'bad' ? Promise.reject(new PermanentError()) : at);
    const { queue, jobs } = await bed.start([handler(Mail, run)], { worker });
    const ref = await reaches(jobs, await queue.enqueue(Mail, { to: 'bad' }), 'failed');

    expect(await queue.update(ref.id, { payload: { to: 'good', at: new Date(5) } })).toBe(true);

    expect(await jobs.stats()).toMatchObject([{ failed: 1, pending: 0 }]);
    await queue.retry(ref.id);
    expect(await queue.waitFor(ref.id)).toEqual(new Date(5));
    expect(await queue.update(ref.id, { priority: 1 })).toBe(false);
  });

  it('moves a job in time either way, and leaves a running one alone', async () => {
    const stuck = latch();
    const { queue, jobs } = await bed.start([handler('a', () => stuck.opened)], { worker });
    bed.defer(stuck.open);
    await queue.pause('a');
    const ref = await queue.enqueue('a', 1);

    await queue.update(ref, { runAt: new Date('2100-01-01'), priority: -3 });
    await queue.resume('a');
    await reaches(jobs, await queue.enqueue('a', 2, { priority: -9 }), 'running');
    expect(await jobs.findById(ref.id)).toMatchObject({
      state: 'pending',
      payload: 1,
      priority: -3,
    });

    await queue.update(ref, { delay: 50 });
    await reaches(jobs, ref, 'running');
    expect(await queue.update(ref, { payload: 3 })).toBe(false);
  });

  it.each([
    [{ payload: { to: 7 }, priority: 1 }, /payload.to/],
    [{ payload: () => {} }, InvalidPayloadError],
    [{ priority: 0.5 }, /priority must be/],
    [{ delay: '1h', runAt: new Date() }, /not both/],
    [{ runAt: 'soon' }, /runAt must be/],
    [{ prority: 1 }, /Did you mean "priority"/],
    [{ payload: undefined }, /changes nothing/],
  ])('refuses %j, and changes nothing', async (update: any, error: any) => {
    const { queue, jobs } = await bed.start([handler(Mail, () => {})], { worker: false });
    const { id } = await queue.enqueue(Mail, { to: 'a' });
    const before = await jobs.findById(id);

    await expect(queue.update(id, update)).rejects.toThrow(error);

    expect(await jobs.findById(id)).toEqual(before);
  });
});

describe('expireIn', () => {
  it('cancels jobs that did not start, says why, and lets them be retried', async () => {
    const { queue, jobs } = await bed.start([handler('a', () => 'ran')], { worker });
    await queue.pause('a');
    const [plain, keyed, patient] = await queue.enqueueMany([
      { task: 'a', expireIn: 20 },
      { task: 'a', expireIn: 20, unique: 'k' },
      { task: 'a', expireIn: '1h' },
    ]);

    await expect(queue.waitFor(plain)).rejects.toThrow(JobCancelledError);

    expect(await reaches(jobs, keyed, 'cancelled')).toMatchObject({
      attempt: 0,
      errors: [{ name: 'JobExpiredError', message: expect.stringContaining('expireIn') }],
    });
    expect(await queue.enqueue('a', 1, { unique: 'k' })).toMatchObject({ created: true });
    await queue.retry(plain);
    await queue.resume('a');
    expect([await queue.waitFor(plain), await queue.waitFor(patient)]).toEqual(['ran', 'ran']);
  });

  it.each([
    {},
    { globalConcurrency: 2 },
    { perGroup: { concurrency: 1 } },
    { perGroup: { ordered: true } },
  ])(
    'keeps a late job from starting, and the next from waiting for it, with %j',
    async (limits) => {
      const ran: unknown[] = [];
      const { queue, jobs } = await bed.start([handler('a', (n) => ran.push(n), limits)], {
        worker,
      });

      const [late, next] = await queue.enqueueMany([
        { task: 'a', payload: 1, group: 'g', expireIn: -5 },
        { task: 'a', payload: 2, group: 'g' },
      ]);

      await queue.waitFor(next);
      await reaches(jobs, late, 'cancelled');
      expect(ran).toEqual([2]);
    },
  );

  it('folds no job into one that has expired while no worker ran', async () => {
    const { queue, jobs } = await bed.start([], { worker: false });
    const late = await queue.enqueue('a', 1, { unique: 'k', expireIn: 0 });

    const fresh = await queue.enqueue('a', 2, { unique: 'k', expireIn: '1h' });

    expect(fresh.created).toBe(true);
    expect(await queue.enqueue('a', 3, { unique: 'k' })).toEqual({ id: fresh.id, created: false });
    await bed.start([handler('a', (n) => n)], { worker });
    expect(await queue.waitFor(fresh)).toBe(2);
    await reaches(jobs, late, 'cancelled');
  });

  it('spares the retries of a job that started in time', async () => {
    const run = (_, { attempt }) => (attempt === 1 ? Promise.reject(new Error()) : attempt);
    const { queue, jobs } = await bed.start([handler('a', run, { backoff: () => '1h' })], {
      worker,
    });
    const ref = await queue.enqueue('a', null, { expireIn: '1h' });
    await eventually(async () => expect(await jobs.stats()).toMatchObject([{ retrying: 1 }]));

    expect(await bed.sql('select expires_at from queue.jobs')).toEqual([{ expires_at: null }]);
    await queue.runNow(ref);
    expect(await queue.waitFor(ref)).toBe(2);
    await expect(queue.enqueue('a', 1, { delay: '1h', expireIn: '1m' })).rejects.toThrow(
      /longer than delay/,
    );
  });
});

describe('onFailure', () => {
  it('gets each final failure once, whatever caused it', async () => {
    const reports: any[] = [];
    const Strict = defineTask('strict', { schema: z.string() });
    const { queue, jobs } = await bed.start(
      [
        handler('throws', () => Promise.reject(new Error('no')), {
          maxAttempts: 2,
          backoff: () => 0,
        }),
        handler('slow', (_, { signal }) => new Promise((end) => (signal.onabort = end)), {
          maxAttempts: 1,
          timeout: 5,
        }),
        handler(Strict, () => {}),
        batchHandler('batch', ([job]) => job.fail(new PermanentError()), { size: 1 }),
        handler('report', (failure) => {
          reports.push(failure);
          throw new PermanentError();
        }),
      ],
      { worker, taskDefaults: { onFailure: defineTask('report') } },
    );
    const payload = { at: new Date(3) };

    const refs = await queue.enqueueMany(
      ['throws', 'slow', 'strict', 'batch', 'pulled'].map((task) => ({ task, payload })),
    );
    for await (const [job] of queue.consume('pulled')) {
      await job.fail(new PermanentError());
      break;
    }

    await queue.waitUntilIdle();
    const failed = await Promise.all(refs.map(({ id }) => jobs.findById(id)));
    expect(reports.sort((a, b) => a.id - b.id)).toEqual(
      failed.map((job) => ({ id: job!.id, task: job!.task, payload, error: job!.errors.at(-1) })),
    );
    expect(await jobs.find()).toHaveLength(10);
  });

  it('gets a job that crashed too often, from a process that lacks its code', async () => {
    const owner = await bed.start([handler('a', () => {}, { onFailure: 'report' })]);
    await owner.worker.stop();
    const { id } = await owner.queue.enqueue('a', 7);
    await bed.sql(`
      with dead as (
        insert into queue.workers (host, pid, lease, heartbeat_at)
        values ('gone', 9, '1s', now() - interval '1h') returning id)
      update queue.jobs set state = 'running', claim = 1, attempt = 1, crashes = 5, worker_id = (select id from dead)`);
    const report = latch();
    let failure;

    await bed.start([handler('report', (given) => ((failure = given), report.open()))], {
      worker: { ...worker, lease: 500 },
    });

    await report.opened;
    expect(failure).toMatchObject({
      id,
      task: 'a',
      payload: 7,
      error: { name: 'JobCrashedError' },
    });
    expect(await bed.sql(`select ran_by from queue.jobs where task = 'a'`)).toEqual([
      { ran_by: 'gone:9' },
    ]);
  });
});

describe("a task's retention", () => {
  it("comes before the module's, also in processes that lack the task", async () => {
    const run = (payload) => (payload ? Promise.reject(new PermanentError()) : undefined);
    const owner = await bed.start([
      handler('kept', run, { retention: { completed: 'forever' } }),
      handler('brief', run, { retention: { completed: 0 } }),
      handler('plain', run),
    ]);
    await owner.queue.enqueueMany(['kept', 'brief', 'plain'].flatMap((task) => many(2, task)));
    const left = async () =>
      (await owner.jobs.find()).map(({ task, state }) => `${task} ${state}`).sort();
    await eventually(async () =>
      expect(await left()).toEqual([
        'brief failed',
        'kept completed',
        'kept failed',
        'plain completed',
        'plain failed',
      ]),
    );
    await owner.worker.stop();

    await bed.start([handler('other', run)], { retention: { completed: 0, failed: 0 } });

    await eventually(async () => expect(await left()).toEqual(['kept completed']));
    expect(await owner.jobs.stats()).toMatchObject([{ task: 'kept', completed: 1, failed: 0 }]);
  });

  it("is the handler's beside a consumer, unless the module's tasks say otherwise", async () => {
    const own = { pool: 'p', globalConcurrency: 3, retention: { completed: 'forever' } } as const;
    const owner = await bed.start(
      ['a', 'b'].map((task) => handler(task, () => {}, own)),
      { worker: { pools: { p: {} } } },
    );
    await owner.worker.stop();
    const { queue } = await bed.start([], {
      worker: false,
      taskDefaults: { retention: { completed: 1000 } },
      tasks: { b: { retention: { completed: 2000 } } },
    });

    for (const task of ['a', 'b', 'c']) {
      const batches = queue.consume(task, { idle: 1 });
      await batches.next();
      await batches.return!();
    }

    await eventually(async () =>
      expect(
        await bed.sql(`
          select pool, declared -> 'globalConcurrency' as slots, policy -> 'retention' as retention
          from queue.controls where task <> '' order by task`),
      ).toEqual([
        { pool: 'p', slots: 3, retention: { completed: 'forever' } },
        { pool: 'p', slots: 3, retention: { completed: 2000 } },
        { pool: null, slots: null, retention: { completed: 1000 } },
      ]),
    );
  });

  it.each([
    [{ retention: { done: '1d' } }, /Unknown option "done"/],
    [{ retention: '1d' }, /retention must be an object/],
    [{ onFailure: () => {} }, /onFailure must be a non-empty string/],
  ])('refuses %j at start-up', async (options: any, message) => {
    await expect(bed.start([handler('a', () => {}, options)])).rejects.toThrow(message);
  });
});

it("a bulk change gives way before a deadlock can end the user's transaction", async () => {
  const { queue, jobs } = await bed.start([], { worker: false });
  await queue.enqueueMany([{ task: 'a' }, { task: 'a' }, { task: 'a' }]);
  const [user, other] = [await bed.client(), await bed.client()];
  const lock = (id: number) => bed.inSchema(`select from queue.jobs where id = ${id} for update`);
  const waiting = (pid: unknown) =>
    bed.sql('select from pg_stat_activity where $1 = any (pg_blocking_pids(pid))', [pid]);
  const [{ pid }] = (await other.query('select pg_backend_pid() as pid')).rows;
  await user.query(`begin; ${lock(1)}`);
  await other.query(`begin; ${lock(2)}`);
  const cancelling = jobs.cancelMany({});
  await eventually(async () => expect(await waiting(pid)).toHaveLength(1));

  await Promise.all([user.query(`${lock(3)}; commit`), other.query('commit')]);

  expect(await cancelling).toBe(3);
});
