import { jest } from '@jest/globals';
import { InvalidPayloadError, JobCancelledError, defineTask } from 'nest-pg-queue';
import { firstValueFrom } from 'rxjs';
import { z } from 'zod';
import { FakeQueueService } from './fake-queue.service.js';

const Resize = defineTask('resize', { schema: z.object({ width: z.number().default(100) }) });

let queue: FakeQueueService;
beforeEach(() => void (queue = new FakeQueueService()));
afterEach(() => void jest.useRealTimers());
const read = (ref) => firstValueFrom(queue.watch(ref));

it('makes a delayed job due with runNow, and no other', async () => {
  const delayed = await queue.enqueue('a', 1, { delay: '1h' });
  const due = await queue.enqueue('a', 2, { runAt: new Date(0) });
  const cancelled = await queue.enqueue('a', 3, { delay: '1h' });
  await queue.cancel(cancelled);

  const changed = await Promise.all([delayed, due, cancelled, '9'].map((job) => queue.runNow(job)));

  expect(changed).toEqual([true, false, false, false]);
  expect((await read(delayed)).runAt.getTime()).toBeLessThanOrEqual(Date.now());
  expect((await read(due)).runAt).toEqual(new Date(0));
});

describe('update', () => {
  it('changes what it is given, unless the job is running or completed', async () => {
    jest.useFakeTimers({ now: 0 });
    const ref = await queue.enqueue('a', 1, { priority: 3 });

    expect(await queue.update(ref, { delay: '1s' })).toBe(true);
    expect(await read(ref)).toMatchObject({ payload: 1, priority: 3, runAt: new Date(1000) });
    queue.fail(ref, new Error());
    expect(await queue.update(ref, { payload: new Date(5), priority: 0 })).toBe(true);
    expect(await read(ref)).toMatchObject({ state: 'failed', payload: new Date(5), priority: 0 });

    await queue.retry(ref);
    for await (const [job] of queue.consume('a')) {
      expect(await queue.update(ref, { payload: 2 })).toBe(false);
      await job.complete();
      break;
    }
    expect(await queue.update(ref, { payload: 2 })).toBe(false);
    expect(await queue.update('9', { payload: 2 })).toBe(false);
  });

  it("checks its input and the definition's schema, and then changes nothing", async () => {
    const one = await queue.enqueue(Resize, { width: 1 });
    const [ofMany] = await queue.enqueueMany([{ task: Resize, payload: { width: 2 } }]);
    const before = queue.enqueued();

    for (const ref of [one, ofMany]) {
      const wrong = { payload: { width: 'wide' }, priority: 1 };
      await expect(queue.update(ref.id, wrong)).rejects.toThrow(InvalidPayloadError);
    }
    await expect(queue.update(one, { priority: 0.5 })).rejects.toThrow(/priority must be/);
    await expect(queue.update(one, {})).rejects.toThrow(/changes nothing/);
    expect(queue.enqueued()).toEqual(before);

    await queue.update(one, { payload: {} });
    expect((await read(one)).payload).toEqual({});
  });
});

describe('expireIn', () => {
  it('rejects waitFor and ends waitUntilIdle in real time', async () => {
    const ref = await queue.enqueue('a', 1, { expireIn: 5 });
    await expect(queue.waitFor(ref)).rejects.toThrow(JobCancelledError);

    await queue.enqueue('a', 2, { expireIn: 5 });
    await queue.waitUntilIdle();

    expect(queue.enqueued()).toEqual([]);
  });

  it('follows a fake clock, with a timer only while somebody waits', async () => {
    jest.useFakeTimers({ now: 0 });
    const cancelled: string[] = [];
    queue.events$.subscribe(({ type, job }) => type === 'cancelled' && cancelled.push(job.id));
    const [first, second, third] = await queue.enqueueMany(
      (['1h', '2h', '3h'] as const).map((expireIn) => ({ task: 'a', expireIn, unique: expireIn })),
    );
    expect(jest.getTimerCount()).toBe(0);

    const waiting = queue.waitFor(first).catch((error) => error);
    jest.advanceTimersByTime(3_599_999);
    expect(queue.enqueued()).toHaveLength(3);
    jest.advanceTimersByTime(1);
    expect(await waiting).toBeInstanceOf(JobCancelledError);
    expect(jest.getTimerCount()).toBe(0);

    jest.advanceTimersByTime(3_600_000);
    expect(await queue.enqueue('a', 1, { unique: '2h' })).toMatchObject({ created: true });
    expect(await read(second)).toMatchObject({ errors: [{ name: 'JobExpiredError' }] });
    expect(cancelled).toEqual([first.id, second.id]);

    const result = queue.waitFor<unknown>(third);
    queue.complete<unknown>(third, 'done');
    expect(await result).toBe('done');
    expect(jest.getTimerCount()).toBe(0);
  });

  it('spares a job that has started, was retried, or was replaced by one without it', async () => {
    jest.useFakeTimers();
    const started = await queue.enqueue('started', 1, { expireIn: '1m' });
    const retried = await queue.enqueue('a', 2, { expireIn: '1m' });
    await queue.enqueue('a', 3, { expireIn: '1m', unique: 'k' });
    await queue.enqueue('a', 4, { unique: { key: 'k', onConflict: 'replace' } });
    await queue.enqueue('a', 5, { expireIn: '1m' });
    await queue.cancel(retried);
    await queue.retry(retried);
    const batches = queue.consume('started');
    await batches.next();

    jest.advanceTimersByTime(60_000);

    expect(await read(started)).toMatchObject({ state: 'running' });
    expect(queue.enqueued('a').map(({ payload }) => payload)).toEqual([2, 4]);
  });
});
