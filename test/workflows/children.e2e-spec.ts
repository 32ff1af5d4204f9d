import { JobCancelledError, PermanentError } from 'nest-pg-queue';
import { QueueTester } from 'nest-pg-queue/testing';
import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, many, reaches, useTestBed } from '../support/test-bed.js';
import { suspended, workflow } from '../support/workflows.js';

const bed = useTestBed();
const worker = NO_POLLING;
const range = (count) => [...Array(count).keys()];
const leftovers = () =>
  bed.sql(
    'select from queue.steps union all select from queue.child_results union all select from queue.signals',
  );

describe('call', () => {
  const parent = workflow('parent', async (options, flow) => {
    const outcome = await flow
      .call('c', 'child', new Date(1), options)
      .catch((error) => [error.name, error.message, error.cause?.name]);
    await flow.sleep('replay', 10);
    return outcome;
  });

  it.each([
    ['returns', (date) => ({ date }), { date: new Date(1) }],
    [
      'fails',
      () => Promise.reject(new PermanentError('no')),
      ['JobFailedError', expect.stringMatching(/"child" failed: no/), 'PermanentError'],
    ],
    [
      'ends by completeIn',
      (_, job) =>
        bed
          .dataSource()
          .then((db) => db.transaction('SERIALIZABLE', (tx) => job.completeIn(tx, 7))),
      7,
    ],
  ])('wakes the parent when the child %s, though its retention is 0', async (_, run, outcome) => {
    const { queue, jobs } = await bed.start(
      [parent, handler('child', run, { retention: { completed: 0, failed: 0 } })],
      { worker },
    );
    await queue.pause('child');
    const ref = await queue.enqueue('parent', { priority: 3, metadata: { shop: 7 }, group: 'g' });
    await suspended(jobs);
    expect(await jobs.find({ parent: ref })).toMatchObject([
      { parentId: ref.id, priority: 3, metadata: { shop: 7 }, group: 'g' },
    ]);

    await queue.pause('parent');
    await queue.resume('child');
    await eventually(async () => expect(await jobs.find({ parent: ref })).toEqual([]));
    await queue.resume('parent');

    expect(await queue.waitFor(ref)).toEqual(outcome);
  });

  const crash = () =>
    bed.sql(`with dead as (
        insert into queue.workers (host, pid, lease, heartbeat_at) values ('gone', 9, '1s', now() - interval '1h') returning id)
      update queue.jobs set state = 'running', claim = 1, attempt = 1, crashes = 5, worker_id = (select id from dead) where task = 'child'`);

  it.each([
    [
      'is cancelled',
      {},
      (jobs) => jobs.cancelMany({ task: 'child' }),
      ['JobCancelledError', /was cancelled/],
    ],
    [
      'is deleted',
      {},
      (jobs) => jobs.deleteMany({ task: 'child' }),
      ['JobCancelledError', /was deleted/],
    ],
    [
      'is deleted by hand',
      {},
      () => bed.sql(`delete from queue.jobs where task = 'child'`),
      ['JobCancelledError', /was deleted/],
    ],
    ['expires', { expireIn: 300 }, () => {}, ['JobCancelledError', /expired/]],
    ['reaches the crash limit', {}, crash, ['JobFailedError', /crashed 5 times/]],
  ])('wakes the parent when the child %s', async (_, options, end, [name, message]) => {
    const { queue, jobs } = await bed.start([parent], { worker: { ...worker, lease: 1000 } });
    const ref = await queue.enqueue('parent', options);
    await eventually(async () => expect(await jobs.find({ parent: ref })).toHaveLength(1));

    await end(jobs);

    expect(((await queue.waitFor(ref)) as unknown[]).slice(0, 2)).toEqual([
      name,
      expect.stringMatching(message),
    ]);
  });

  it('does not deadlock with one slot, however many parents wait, or how deep', async () => {
    const run = async (depth, flow) =>
      depth === 0
        ? 1
        : (await Promise.all(range(2).map(() => flow.call('half', 'tree', depth - 1)))).reduce(
            (a, b) => a + b,
          );
    const { queue } = await bed.start([workflow('tree', run)], {
      worker: { ...worker, concurrency: 1 },
    });

    const refs = await queue.enqueueMany(many(5, 'tree'));
    await queue.waitUntilIdle();

    expect(await bed.sql('select from queue.jobs where finished_at is null')).toEqual([]);
    expect(await Promise.all(refs.map((ref) => queue.waitFor(ref)))).toEqual([1, 2, 4, 8, 16]);
  });

  it("that is not awaited leaves its child to run, also after the parent's retention", async () => {
    const run = (_, flow) => void flow.call('c', 'child');
    const { queue, jobs } = await bed.start([workflow('parent', run)], {
      worker,
      retention: { completed: 0 },
    });

    await queue.enqueue('parent');

    await eventually(async () =>
      expect(await jobs.find()).toMatchObject([{ task: 'child', state: 'pending' }]),
    );
    expect(await leftovers()).toEqual([]);
  });
});

describe('map', () => {
  it('gives the outcome of each child in order, and goes on past failures if asked', async () => {
    const COUNT = 4500;
    async function* source() {
      yield* range(COUNT);
    }
    const run = async (_, flow) => {
      const mapped = await flow.map('all', 'child', source, { onFailure: 'continue' });
      const items: unknown[] = [];
      for await (const { index, result, error } of mapped) items[index] = error?.name ?? result;
      return { mapped, items, none: await flow.map('none', 'child', () => []) };
    };
    const child = (n) => (n % 1000 === 7 ? Promise.reject(new PermanentError()) : 2 * n);
    const { queue, jobs } = await bed.start([workflow('parent', run), handler('child', child)], {
      worker,
    });

    const ref = await queue.enqueue('parent');

    expect(await queue.waitFor(ref)).toEqual({
      mapped: { completed: COUNT - 5, failed: 5 },
      items: range(COUNT).map((n) => (n % 1000 === 7 ? 'JobFailedError' : 2 * n)),
      none: { completed: 0, failed: 0 },
    });
    expect((await jobs.steps(ref.id))[0].children).toEqual({
      task: 'child',
      enqueued: COUNT,
      completed: COUNT - 5,
      failed: 5,
    });
  });

  it('cancels the rest at the first failure, and a retry runs only what did not complete', async () => {
    const ran: number[] = [];
    let down = true;
    const child = async (n, { signal }) => {
      if (down && n === 2) throw new PermanentError('bad');
      if (down && n > 2) await new Promise((resolve) => (signal.onabort = resolve));
      else ran.push(n);
    };
    const run = (_, flow) => flow.map('all', 'child', () => range(20));
    const { queue, jobs } = await bed.start(
      [workflow('parent', run), handler('child', child, { concurrency: 1 })],
      { worker },
    );
    const ref = await queue.enqueue('parent');
    await expect(queue.waitFor(ref)).rejects.toThrow(/"child" failed: bad/);
    expect(await jobs.stats()).toMatchObject([
      { completed: 2, failed: 1, cancelled: 17 },
      { failed: 1 },
    ]);

    down = false;
    await queue.retry(ref);

    expect(await queue.waitFor(ref)).toEqual({ completed: 20, failed: 0 });
    expect(ran).toEqual(range(20));
  });

  it('skips the payloads that it has written when its source fails halfway', async () => {
    const run = (_, flow) =>
      flow.map('all', 'child', function* () {
        yield* range(4100);
        if (flow.attempt === 1) throw new Error('the cursor broke');
      });
    const { queue, jobs } = await bed.start([workflow('parent', run, { backoff: () => 0 })], {
      worker,
    });

    const ref = await queue.enqueue('parent');
    await suspended(jobs);

    expect(await jobs.findById(ref.id)).toMatchObject({
      errors: [{ message: 'the cursor broke' }],
    });
    expect(
      await bed.sql(
        'select count(*)::int as jobs, count(distinct payload)::int as payloads from queue.jobs where parent_index = payload::int and parent_id > 0',
      ),
    ).toEqual([{ jobs: 4100, payloads: 4100 }]);
  });
});

describe('a parent that is', () => {
  const family = [
    workflow('root', (_, flow) => flow.map('all', 'middle', () => range(3))),
    workflow('middle', (_, flow) =>
      Promise.all([flow.call('a', 'leaf'), flow.map('b', 'leaf', () => range(4))]),
    ),
  ];

  it('cancelled takes its descendants along, and a retry revives them', async () => {
    const { queue, jobs, worker: service } = await bed.start(family, { worker });
    const ref = await queue.enqueue('root');
    await suspended(jobs, 4);
    await service.stop();

    await queue.cancel(ref);

    expect(await jobs.stats()).toMatchObject([
      { cancelled: 15, pending: 0 },
      { cancelled: 3 },
      { cancelled: 1 },
    ]);
    await expect(queue.waitFor(ref)).rejects.toThrow(JobCancelledError);
    await queue.retry(ref);
    await bed.start([...family, handler('leaf', () => {})], { worker });
    expect(await queue.waitFor(ref)).toEqual({ completed: 3, failed: 0 });
  });

  it.each([
    ['by the queue', (jobs) => jobs.deleteMany({ task: 'root' })],
    ['by hand', () => bed.sql(`delete from queue.jobs where task = 'root'`)],
  ])('deleted %s does the same, and leaves nothing of its own', async (_, remove) => {
    const { queue, jobs } = await bed.start(family, { worker });
    await queue.enqueue('root');
    await suspended(jobs, 4);

    await remove(jobs);

    await eventually(async () =>
      expect(await jobs.stats()).toMatchObject([{ cancelled: 15 }, { cancelled: 3 }]),
    );
    await jobs.deleteMany({});
    await eventually(async () => expect(await leftovers()).toEqual([]));
  });

  it('cancelled while it enqueues children leaves none of them', async () => {
    const [halfway, cancelled, ended] = [latch(), latch(), latch()];
    async function* source() {
      try {
        yield* range(4001);
        halfway.open();
        await cancelled.opened;
        yield* range(9000);
      } finally {
        ended.open();
      }
    }
    const { queue, jobs } = await bed.start(
      [workflow('root', (_, flow) => flow.map('all', 'leaf', source))],
      { worker },
    );
    const ref = await queue.enqueue('root');
    await halfway.opened;

    await queue.cancel(ref);
    cancelled.open();
    await ended.opened;

    await reaches(jobs, ref, 'cancelled');
    expect(await jobs.stats()).toMatchObject([{ task: 'leaf', pending: 0 }, {}]);
  });
});

it('QueueTester runs a workflow to its end without waiting out its sleeps', async () => {
  const run = async (_, flow) => {
    await flow.sleep('settle', '3d');
    const approval = await flow.receive('approved', { timeout: '7d' });
    await flow.step('flaky', ({ attempt }) => (attempt < 3 ? Promise.reject(new Error()) : 0), {
      backoff: () => '1h',
    });
    const winner = await Promise.race([flow.call('c', 'child'), flow.sleep('deadline', '1d')]);
    return [approval, winner, await flow.receive('last')];
  };
  const { app, queue, jobs } = await bed.start(
    [workflow('w', run), handler('child', () => 'child')],
    { worker: false },
  );
  const tester = new QueueTester(app);
  const ref = await queue.enqueue('w');

  await tester.drain();
  expect(await jobs.steps(ref.id)).toMatchObject([{ name: 'settle', state: 'waiting' }]);
  await tester.drain({ includeScheduled: true });
  await queue.send(ref, 'last', 1);

  expect(await tester.drain()).toMatchObject([
    { state: 'completed', result: [undefined, 'child', 1] },
  ]);
  await tester.reset();
  expect(await leftovers()).toEqual([]);
});
