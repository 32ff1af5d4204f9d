import { InvalidOptionError } from 'nest-pg-queue';
import { QueueTester } from 'nest-pg-queue/testing';
import { Rules } from '../../libs/pg-queue/src/controls/rules.js';
import { eventually } from '../support/eventually.js';
import { Holding } from '../support/holding.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, completed, many, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const GROUP = { task: 'a', group: 'acme' };
const POOL = { pool: 'video' };
const withPool = (video = {}) => ({
  worker: { ...NO_POLLING, shutdownTimeout: 100, pools: { video } },
});
const operator = () => bed.start([], { worker: false });

describe.each([
  ["a task's concurrency", 'a', 'concurrency', { concurrency: 2 }, {}],
  ["a task's globalConcurrency", 'a', 'globalConcurrency', { globalConcurrency: 2 }, {}],
  ["a pool's concurrency", POOL, 'concurrency', POOL, { concurrency: 2 }],
  ["a pool's globalConcurrency", POOL, 'globalConcurrency', POOL, { globalConcurrency: 2 }],
  ["a group's concurrency", GROUP, 'concurrency', { perGroup: { concurrency: 2 } }, {}],
] as const)('%s', (_, target, key, options, pool) => {
  it('rises, falls and goes back on a full worker that never polls', async () => {
    const slow = new Holding();
    const { app } = await bed.start([slow.handler('a', options)], withPool(pool));
    const { queue, jobs } = await operator();
    await queue.enqueueMany(many(20, 'a', { group: 'acme' }));
    await slow.runs(2);

    await queue.setLimits(target, { [key]: 4 });
    await slow.runs(4);

    await queue.setLimits(target, { [key]: 1 });
    // Until the worker has heard of it, a slot may pass on to another job.
    await eventually(() => expect(app.get(Rules).version).toBe(2));
    slow.release();
    await completed(jobs, 4);
    await slow.runs(1);

    await queue.setLimits(target, { [key]: null });
    await slow.runs(2);
    expect(slow.started).toBe(6);
    slow.letGo();
  });
});

describe.each([
  ['task', 'a'],
  ['pool', POOL],
  ['group', GROUP],
])('a %s without limits in the code', (_, target) => {
  it('keeps what is set over a restart, and loses one limit or all to null', async () => {
    const slow = new Holding();
    const start = () => bed.start([slow.handler('a', POOL)], withPool());
    const first = await start();
    await first.queue.setLimits(target, { globalConcurrency: 2 });
    await first.queue.setLimits(target, { rateLimit: { limit: 5, per: '1h' } });
    await first.app.close();
    const { queue, jobs } = await start();

    await queue.enqueueMany(many(12, 'a', { group: 'acme' }));
    await slow.runs(2);
    await queue.setLimits(target, { globalConcurrency: null });
    await slow.runs(5);
    await queue.setLimits(target, { rateLimit: { limit: 7, per: '1h' } });
    await slow.runs(7);
    slow.letGo();
    await completed(jobs, 7);
    expect(slow.started).toBe(7);

    await queue.setLimits(target, null);
    await completed(jobs, 12);
  });
});

it("counts a group's concurrency across apps, and leaves other groups alone", async () => {
  const slow = new Holding();
  const { queue } = await bed.start([slow.handler('a')], withPool());
  await bed.start([slow.handler('a')], withPool());
  await queue.setLimits(GROUP, { concurrency: 1 });

  await queue.enqueueMany([
    ...many(5, 'a', GROUP),
    ...many(3, 'a', { group: 'b' }),
    ...many(2, 'a'),
  ]);

  await slow.runs(6);
  expect(
    await bed.sql(`select from queue.jobs where state = 'running' and group_key = 'acme'`),
  ).toHaveLength(1);
  slow.letGo();
});

it('keeps an ordered group to one job at a time, whatever is set', async () => {
  const slow = new Holding();
  slow.letGo();
  const { queue, jobs } = await bed.start([slow.handler('a', { perGroup: { ordered: true } })]);

  await queue.setLimits(GROUP, { concurrency: 5 });
  await queue.enqueueMany(many(5, 'a', GROUP));

  await completed(jobs, 5);
  expect(slow.peak).toBe(1);
});

it('is undone by QueueTester.reset, also on a full worker', async () => {
  const slow = new Holding();
  const { app, queue } = await bed.start([slow.handler('a', POOL)], withPool({ concurrency: 3 }));
  await queue.setLimits(POOL, { concurrency: 1 });
  await queue.setLimits('a', { rateLimit: { limit: 1, per: '1h' } });
  await queue.enqueue('a');
  await slow.runs(1);
  await queue.pause(GROUP);
  await queue.pause(POOL);

  await new QueueTester(app).reset();

  await queue.enqueueMany(many(5, 'a', GROUP));
  // The deleted job has one of the three slots, until it has ignored its signal for a second.
  await eventually(
    () => expect(slow.started).toBe(bed.logs.join().includes('ignored its signal') ? 4 : 3),
    5000,
  );
  slow.letGo();
});

it('refuses an unknown pool and impossible limits, and changes nothing', async () => {
  const { queue } = await bed.start([handler('a', () => {})], withPool());
  const stored = () => bed.sql('select * from queue.controls order by task, group_key');
  const before = await stored();

  for (const [target, limits, message] of [
    [{ pool: 'vidoe' }, { concurrency: 1 }, /no pool "vidoe"/],
    ['a', { concurrency: 0 }, /concurrency must be a whole number/],
    ['a', { concurrency: 1, globalConcurrency: 1.5 }, /globalConcurrency must be/],
    [POOL, { rateLimit: { limit: 5 } }, /rateLimit.per must be/],
    [POOL, { rateLimit: { limit: -1, per: '1s' } }, /rateLimit.limit must be/],
    [GROUP, { concurrency: 1, globalConcurrency: 2 }, /same limit/],
    ['a', { concurency: 1 }, /Did you mean "concurrency"/],
    ['a', {}, /have one of/],
    ['a', undefined, /must be an object/],
  ] as const) {
    const error = await queue.setLimits(target, limits as never).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InvalidOptionError);
    expect(error.message).toMatch(message);
  }
  expect(await stored()).toEqual(before);
});
