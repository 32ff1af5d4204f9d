import { Test } from '@nestjs/testing';
import { InvalidPayloadError, JobCancelledError, QueueService, defineTask } from 'nest-pg-queue';
import { lastValueFrom, toArray } from 'rxjs';
import { z } from 'zod';
import { FakeQueueService } from './fake-queue.service.js';

const Resize = defineTask('resize', { schema: z.object({ width: z.number().default(100) }) });

let queue: FakeQueueService;
beforeEach(() => void (queue = new FakeQueueService()));

it('has every method of QueueService, and can be provided in its place', async () => {
  const privateMethods = ['change', 'transactionOf'];
  const methods = Object.getOwnPropertyNames(QueueService.prototype);
  const app = await Test.createTestingModule({
    providers: [{ provide: QueueService, useClass: FakeQueueService }],
  }).compile();

  const missing = methods.filter((name) => !(name in app.get(QueueService)));
  expect(missing.filter((name) => !privateMethods.includes(name))).toEqual([]);
});

describe('enqueueing', () => {
  it('records jobs as a handler would get them, with their options', async () => {
    class Dto {
      at = new Date(5);
    }
    const payload = new Dto();
    const transaction: any = {};

    await queue.enqueue('mail', payload, { transaction, priority: 2, runAt: new Date(9) });
    await queue.enqueueMany([{ task: Resize, payload: { width: 1 }, group: 'acme' }], {
      transaction,
    });
    payload.at = new Date(6);

    const [mail, resize] = queue.enqueued();
    expect(mail).toMatchObject({ state: 'pending', priority: 2, runAt: new Date(9), metadata: {} });
    expect(mail.payload).toEqual({ at: new Date(5) });
    expect(mail.payload).not.toBeInstanceOf(Dto);
    expect(mail.options.transaction).toBe(transaction);
    expect(resize.options).toEqual({ group: 'acme', transaction });
    expect(queue.enqueued(Resize)).toEqual([resize]);
  });

  it('refuses what the real queue refuses, all or nothing', async () => {
    await expect(queue.enqueue('mail', { run() {} })).rejects.toThrow(InvalidPayloadError);
    await expect(queue.enqueue('mail', 1, { delay: NaN })).rejects.toThrow(/delay/);
    await expect(
      queue.enqueueMany([{ task: 'mail' }, { task: Resize, payload: { width: '1' } as any }]),
    ).rejects.toThrow(/jobs\[1\].*payload\.width/);

    expect(queue.enqueued()).toEqual([]);
  });

  it("uses the app's codecs", async () => {
    class Money {
      constructor(readonly cents: number) {}
    }
    const codec = {
      name: 'Money',
      type: Money,
      encode: (m) => m.cents,
      decode: (c) => new Money(c),
    };
    queue = new FakeQueueService({ codecs: [codec] });

    await queue.enqueue('charge', new Money(5));

    expect(queue.enqueued()[0].payload).toStrictEqual(new Money(5));
  });

  it('keeps or replaces a unique job until it ends', async () => {
    const { id } = await queue.enqueue('sync', 1, { unique: 'a' });

    expect(await queue.enqueue('sync', 2, { unique: 'a' })).toEqual({ id, created: false });
    expect(queue.enqueued()).toMatchObject([{ payload: 1 }]);
    await queue.enqueue('sync', 3, { unique: { key: 'a', onConflict: 'replace' } });
    expect(queue.enqueued()).toMatchObject([{ id, payload: 3 }]);
    expect(await queue.enqueue('other', 4, { unique: 'a' })).toMatchObject({ created: true });
    queue.complete(id);
    expect(await queue.enqueue('sync', 5, { unique: 'a' })).toMatchObject({ created: true });
  });
});

describe('following and controlling', () => {
  it('settles waitFor as the test ends the job', async () => {
    const [done, failed, cancelled, idle] = await queue.enqueueMany(
      Array(4).fill({ task: 'mail' }),
    );
    const waiting = queue.waitFor(done);

    queue.complete(done, 42);
    queue.fail(failed, new Error('Bounced'));
    await queue.cancel(cancelled);

    expect(await waiting).toBe(42);
    await expect(queue.waitFor(failed)).rejects.toThrow(/failed: Bounced/);
    await expect(queue.waitFor(cancelled)).rejects.toThrow(JobCancelledError);
    await expect(queue.waitFor(idle, { timeout: 1 })).rejects.toThrow(/did not end/);
    await expect(queue.waitFor('99')).rejects.toThrow(/no job "99"/);
  });

  it('tells whether cancel and retry changed anything, and emits events', async () => {
    const events: string[] = [];
    queue.events$.subscribe(({ type }) => events.push(type));
    const job = await queue.enqueue('mail');

    expect(await queue.retry(job)).toBe(false);
    expect([await queue.cancel(job), await queue.cancel(job)]).toEqual([true, false]);
    expect(await queue.retry(job)).toBe(true);

    expect(queue.enqueued()).toHaveLength(1);
    expect(events).toEqual(['cancelled']);
  });

  it('forgets jobs and pauses at reset', async () => {
    await queue.enqueue('mail');
    await queue.pause('mail');
    expect(queue.isPaused('mail')).toBe(true);

    queue.reset();

    expect([queue.enqueued(), queue.isPaused('mail')]).toEqual([[], false]);
  });
});

describe('consume', () => {
  it('hands out batches, and gives back what the loop leaves unsettled', async () => {
    const [first] = await queue.enqueueMany(Array(3).fill({ task: Resize, payload: {} }));
    const changes = lastValueFrom(queue.watch(first).pipe(toArray()));

    for await (const [one, ...others] of queue.consume(Resize, { size: 2 })) {
      expect([one.payload, others.length]).toEqual([{ width: 100 }, 1]);
      await one.progress(50);
      await one.complete('done');
      break;
    }

    expect(await changes).toMatchObject([
      { state: 'pending' },
      { state: 'running' },
      { progress: 50 },
      { state: 'completed', result: 'done' },
    ]);
    expect(queue.enqueued()).toMatchObject([{ attempt: 0 }, { attempt: 0 }]);
  });

  it('is idle while the task is paused, waits for work, and ends at its signal', async () => {
    const stop = new AbortController();
    await queue.pause('mail');
    await queue.enqueue('mail');
    expect(await queue.consume('mail', { idle: 1 }).next()).toEqual({ done: false, value: [] });
    const batches = queue.consume('mail', { signal: stop.signal });

    const waiting = batches.next();
    await queue.resume('mail');
    await (await waiting).value[0].fail(new Error('No'));
    const last = batches.next();
    stop.abort();

    expect(await last).toMatchObject({ done: true });
    await expect(queue.waitFor('1')).rejects.toThrow(/failed: No/);
  });
});
