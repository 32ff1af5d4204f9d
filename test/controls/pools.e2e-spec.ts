import { InvalidOptionError } from 'nest-pg-queue';
import { Holding } from '../support/holding.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, completed, many, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const withPool = (video: object) => ({
  worker: { ...NO_POLLING, concurrency: 1, shutdownTimeout: 100, pools: { video } },
});
const quick = (task: string, options = {}) => handler(task, () => {}, options);

describe('a pool', () => {
  it('has slots of its own, so that it delays no other task', async () => {
    const slow = new Holding();
    const { queue, jobs } = await bed.start(
      [slow.handler('a', { pool: 'video' }), slow.handler('b', { pool: 'video' }), quick('mail')],
      withPool({ concurrency: 3 }),
    );
    await queue.enqueueMany([...many(5, 'a'), ...many(5, 'b')]);
    await slow.runs(3);

    await queue.waitFor(await queue.enqueue('mail'));

    expect(slow.started).toBe(3);
    slow.letGo();
    await completed(jobs, 11);
    expect(slow.peak).toBeLessThanOrEqual(3);
  });

  it('shares its globalConcurrency among its tasks, across apps', async () => {
    const slow = new Holding();
    const start = (task: string) =>
      bed.start([slow.handler(task, { pool: 'video' })], withPool({ globalConcurrency: 3 }));
    const { queue, jobs } = await start('a');
    await start('b');

    await queue.enqueueMany([...many(10, 'a'), ...many(10, 'b')]);

    await slow.runs(3);
    slow.letGo();
    await completed(jobs, 20);
    expect(slow.peak).toBeLessThanOrEqual(3);
  });

  it('shares its rateLimit among its tasks, across apps', async () => {
    const start = (task: string) =>
      bed.start([quick(task, { pool: 'video' })], withPool({ rateLimit: { limit: 4, per: 300 } }));
    const { queue, jobs } = await start('a');
    await start('b');

    await queue.enqueueMany([...many(6, 'a'), ...many(6, 'b')]);

    await completed(jobs, 12);
    const starts = (await jobs.find()).map(({ startedAt }) => startedAt!.getTime()).sort();
    const spans = starts.slice(4).map((at, index) => at - starts[index]);
    expect(Math.min(...spans)).toBeGreaterThanOrEqual(299);
  });
});

describe('pausing', () => {
  it('holds a pool over a restart, from an app that only enqueues', async () => {
    const providers = [quick('a', { pool: 'video' }), quick('b', { pool: 'video' }), quick('mail')];
    const first = await bed.start(providers, withPool({}));
    const { queue, jobs } = await bed.start([], { worker: false });
    const othersRun = async () => queue.waitFor(await queue.enqueue('mail'));

    await queue.pause({ pool: 'video' });
    await queue.enqueueMany([{ task: 'a' }, { task: 'b' }]);
    await othersRun();
    await first.app.close();
    await bed.start(providers, withPool({}));
    await othersRun();
    expect(await jobs.find({ state: 'pending' })).toMatchObject([{ attempt: 0 }, { attempt: 0 }]);

    await queue.pause('b');
    await queue.resume({ pool: 'video' });
    await completed(jobs, 3);
    expect(await jobs.find({ state: 'pending' })).toMatchObject([{ task: 'b' }]);
  });

  it.each([
    ['without perGroup', {}],
    ['with perGroup', { perGroup: { concurrency: 2 } }],
    ['with ordered groups', { perGroup: { ordered: true } }],
  ])('holds one group of a task %s over a restart', async (_, options) => {
    const providers = [quick('a', options), quick('b')];
    const first = await bed.start(providers, withPool({}));
    const { queue, jobs } = await bed.start([], { worker: false });
    const others = [{ task: 'a' }, { task: 'a', group: 'other' }, { task: 'b', group: 'acme' }];

    await queue.pause({ task: 'a', group: 'acme' });
    await queue.enqueueMany([...many(3, 'a', { group: 'acme' }), ...others]);
    await completed(jobs, 3);
    await first.app.close();
    await bed.start(providers, withPool({}));
    await queue.enqueueMany(others);
    await completed(jobs, 6);
    expect(await jobs.find({ task: 'a', group: 'acme', state: 'pending' })).toHaveLength(3);

    await queue.resume({ task: 'a', group: 'acme' });
    await completed(jobs, 9);
    expect(await bed.sql(`select from queue.controls where group_key = 'acme'`)).toEqual([]);
  });

  it('lets a running job finish', async () => {
    const slow = new Holding();
    const { queue, jobs } = await bed.start([slow.handler('a', { pool: 'video' })], withPool({}));
    const job = await queue.enqueue('a');
    await slow.runs(1);

    await queue.pause({ pool: 'video' });
    slow.letGo();

    await reaches(jobs, job, 'completed');
  });

  it('refuses an unknown pool, and a target that is not whole', async () => {
    const { queue } = await bed.start([], withPool({}));

    for (const [target, message] of [
      [{ pool: 'vidoe' }, /no pool "vidoe".*"video"/],
      [{ task: 'a' }, /group must be/],
      [{ task: 'a', group: '' }, /group must be/],
      [{ pool: 'video', group: 'g' }, /Unknown option "group"/],
    ] as const) {
      await expect(queue.pause(target as never)).rejects.toThrow(message);
      await expect(queue.resume(target as never)).rejects.toThrow(InvalidOptionError);
    }
    expect(await bed.sql('select from queue.controls where paused')).toEqual([]);
  });
});
