import { eventually, latch } from '../support/eventually.js';
import { startProxy } from '../support/fault-tools.js';
import { handler } from '../support/queue-app.js';
import type { Link } from '../support/tcp-proxy.js';
import { NO_POLLING, completed, many, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();

/** Enough quick jobs for a worker to claim ahead afterwards. */
const WARM_UP = 200;

it.each([
  ['task', { globalConcurrency: 4 }, undefined],
  ['pool', { pool: 'pool' }, { pool: { concurrency: 10, globalConcurrency: 4 } }],
])("a process that joins gets its share of a %s's globalConcurrency", async (_, options, pools) => {
  const [first, rest] = [latch(), latch()];
  const starts = { holder: 0, joiner: 0 };
  const start = (who: keyof typeof starts, connection: string) => {
    const run = () => (++starts[who] <= 4 && who === 'holder' ? first.opened : rest.opened);
    return bed.start([handler('a', run, options)], {
      connection,
      worker: { ...NO_POLLING, pools },
    });
  };
  const proxy = await startProxy(bed);
  const { queue, jobs } = await start('holder', bed.url);
  await queue.enqueueMany(many(50, 'a'));
  await eventually(() => expect(starts.holder).toBe(4));
  await start('joiner', proxy.url);
  bed.defer(() => [first.open(), rest.open()]);
  await eventually(async () =>
    expect(
      await bed.sql(`select from queue.waiters
    where worker_id not in (select worker_id from queue.slots)`),
    ).toHaveLength(1),
  );

  // The joiner would lose every race for a free slot.
  proxy.mode = 'stall';
  proxy.links.forEach((link) => link.stall());
  first.open();
  await eventually(() => expect(starts.holder).toBeGreaterThanOrEqual(6));
  await completed(jobs, 4);
  proxy.mode = 'pass';
  proxy.links.forEach((link) => link.resume());

  await eventually(() => expect(starts).toEqual({ holder: 6, joiner: 2 }));
});

describe.each([
  ['a globalConcurrency', { globalConcurrency: 1000 }],
  ['a rateLimit', { rateLimit: { limit: 100_000, per: '1h' } }],
] as const)('between a task with %s and a plain one', (_, options) => {
  it.each([
    ['limited', 'plain'],
    ['plain', 'limited'],
  ])('urgent jobs of the %s one go first', async (urgent, other) => {
    const order: string[] = [];
    const run = (_, { id }) => void order.push(id);
    const { queue, jobs, worker } = await bed.start(
      [handler('plain', run), handler('limited', run, options)],
      { worker: { ...NO_POLLING, autoStart: false } },
    );
    await queue.enqueueMany([...many(500, other), ...many(200, urgent, { priority: 10 })]);

    await worker.start();

    await completed(jobs, 700);
    // On a machine that stalls, jobs are given back, and others go first until that is written.
    const rows = await bed.sql('select id, task from queue.jobs where claim = 1');
    const placesOf = (name: string) =>
      rows.filter(({ task }) => task === name).map(({ id }) => order.indexOf(id));
    const lastUrgent = Math.max(...placesOf(urgent));
    expect(lastUrgent).toBeGreaterThan(0);
    expect(placesOf(other).filter((place) => place < lastUrgent).length).toBeLessThanOrEqual(20);
  });
});

it('jobs that wait behind a stuck one in a leased slot are given back, with their starts', async () => {
  const stuck = latch();
  const rateLimit = { limit: WARM_UP + 21, per: '1h' } as const;
  const run = (payload) => (payload === 'stuck' ? stuck.opened : undefined);
  const { queue, jobs } = await bed.start(
    [handler('a', run, { globalConcurrency: 1, rateLimit })],
    {
      worker: NO_POLLING,
    },
  );
  bed.defer(stuck.open);
  await queue.enqueueMany(many(WARM_UP, 'a'));
  await completed(jobs, WARM_UP);

  await queue.enqueueMany([{ task: 'a', payload: 'stuck' }, ...many(21, 'a')]);

  await eventually(async () => {
    expect(await jobs.find({ state: 'running' })).toMatchObject([{ payload: 'stuck' }]);
    expect(
      await bed.sql(
        `select distinct attempt from queue.jobs where state = 'pending' and claim > 0`,
      ),
    ).toEqual([{ attempt: 0 }]);
    expect(await bed.sql('select sum(jobs)::int from queue.start_counts')).toEqual([
      { sum: WARM_UP + 1 },
    ]);
  });
  expect(await bed.sql('select from queue.slots')).toHaveLength(1);

  stuck.open();

  await completed(jobs, rateLimit.limit);
  expect(await jobs.find({ state: 'pending' })).toHaveLength(1);
  expect(await bed.sql('select from queue.slots')).toEqual([]);
});

it('a claim whose reply is lost frees its slots, and no others', async () => {
  const [begun, stuck] = [latch(), latch()];
  const run = (payload) => (payload === 'stuck' ? (begun.open(), stuck.opened) : undefined);
  const slots = () => bed.sql('select job_id, task, group_key from queue.slots order by task');
  const { queue, jobs } = await bed.start([], { worker: false });
  const proxy = await startProxy(bed);
  await bed.start([handler('a', run, { pool: 'pool', perGroup: { concurrency: 1 } })], {
    connection: proxy.url,
    worker: { ...NO_POLLING, pools: { pool: { concurrency: 5, globalConcurrency: 5 } } },
  });
  bed.defer(stuck.open);
  await queue.enqueueMany(many(WARM_UP, 'a', { group: 'held' }));
  await completed(jobs, WARM_UP);
  // The slot that the stuck job has is named after one that the worker no longer holds.
  const [quick] = await queue.enqueueMany(
    ['quick', 'stuck'].map((payload) => ({ task: 'a', payload, group: 'held' })),
  );
  await Promise.all([begun.opened, reaches(jobs, quick, 'completed')]);
  const held = [
    { job_id: quick.id, task: '', group_key: 'pool' },
    { job_id: quick.id, task: 'a', group_key: 'held' },
  ];
  expect(await slots()).toEqual(held);

  let victim: Link | undefined;
  proxy.inspect = (link, from, chunk) => {
    if (from === 'server' && chunk.includes('never arrives')) victim ??= link;
    if (from === 'client' || link !== victim) return true;
    // Only a statement that has committed is followed by "ready for query".
    if (chunk.includes('Z\0\0\0\x05')) link.cut();
    return false;
  };
  const lost = await queue.enqueue('a', 'never arrives', { group: 'lost' });

  expect(await reaches(jobs, lost, 'completed')).toMatchObject({ attempt: 1 });
  // Claimed, given back, and claimed again.
  expect(await bed.sql('select claim from queue.jobs where id = $1', [lost.id])).toEqual([
    { claim: 3 },
  ]);
  expect(await slots()).toEqual(held);
  stuck.open();
  await eventually(async () => expect(await slots()).toEqual([]));
});
