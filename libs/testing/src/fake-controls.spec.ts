import { InvalidOptionError, WaitTimeoutError } from 'nest-pg-queue';
import { FakeQueueService } from './fake-queue.service.js';

const GROUP = { task: 'a', group: 'acme' };

let queue: FakeQueueService;
beforeEach(() => void (queue = new FakeQueueService()));

it('keeps the pauses of a task, a pool and a group apart', async () => {
  const targets = ['a', { pool: 'a' }, GROUP];
  for (const target of targets) {
    await queue.pause(target);
    expect(targets.filter((each) => queue.isPaused(each))).toEqual([target]);
    await queue.resume(target);
  }
});

it("hands out a paused group's jobs only once it is resumed", async () => {
  await queue.enqueueMany([GROUP, { task: 'a' }]);
  await queue.pause(GROUP);
  const groups: unknown[] = [];

  for await (const batch of queue.consume('a')) {
    groups.push(batch.map(({ group }) => group));
    await batch[0].complete();
    if (groups.length === 2) break;
    await queue.resume(GROUP);
  }

  expect(groups).toEqual([[null], ['acme']]);
});

it('records limits, until null or reset', async () => {
  await queue.setLimits('a', { concurrency: 2 });
  await queue.setLimits('a', { rateLimit: { limit: 5, per: '1s' } });
  await queue.setLimits(GROUP, { concurrency: 3 });
  expect(queue.limitsOf('a')).toEqual({ concurrency: 2, rateLimit: { limit: 5, per: 1000 } });

  await queue.setLimits('a', { rateLimit: null });
  expect(queue.limitsOf('a')).toEqual({ concurrency: 2 });
  await queue.setLimits('a', null);
  expect([queue.limitsOf('a'), queue.limitsOf(GROUP)]).toEqual([{}, { globalConcurrency: 3 }]);
  queue.reset();
  expect(queue.limitsOf(GROUP)).toEqual({});
});

it('refuses what the real queue refuses', async () => {
  queue = new FakeQueueService({ worker: { pools: { video: {} } } });
  await queue.pause({ pool: 'video' });

  for (const call of [
    () => queue.pause({ pool: 'vidoe' }),
    () => queue.resume({ task: 'a', group: '' }),
    () => queue.setLimits('a', { concurrency: 0 }),
    () => queue.waitUntilIdle({ pool: 'vidoe' }),
    () => queue.waitUntilIdle({ timeout: 'soon' as never }),
  ]) {
    await expect(call()).rejects.toThrow(InvalidOptionError);
  }
});

it('is idle when no job is due or running', async () => {
  await queue.enqueue('a', null, { delay: '1h' });
  await queue.waitUntilIdle();
  const job = await queue.enqueue('a');
  await queue.waitUntilIdle({ task: 'b' });
  await expect(queue.waitUntilIdle({ timeout: 5 })).rejects.toThrow(WaitTimeoutError);

  const idle = queue.waitUntilIdle({ task: 'a' });
  queue.complete(job);

  await expect(idle).resolves.toBeUndefined();
});
