import { Test } from '@nestjs/testing';
import {
  PermanentError,
  PgQueueModule,
  QueueHealthIndicator,
  QueueService,
  RetryLater,
  ScheduleService,
} from 'nest-pg-queue';
import { QueueTester } from 'nest-pg-queue/testing';
import { batchHandler, handler } from '../support/queue-app.js';
import { NO_POLLING, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const echo = handler('echo', (payload) => payload);
const payloadsOf = (jobs) => jobs.map(({ payload }) => payload);

async function start(providers: any[], worker: any = false) {
  const started = await bed.start(providers, { worker });
  return { ...started, tester: new QueueTester(started.app) };
}

describe('enqueued', () => {
  it('gives the waiting jobs of one task or all, oldest first, however many', async () => {
    const { queue, tester } = await start([]);
    const numbers = Array.from({ length: 1001 }, (_, index) => index);
    await queue.enqueue('other', new Date(5), { delay: '1d' });
    await queue.enqueueMany(numbers.map((payload) => ({ task: 'many', payload })));
    await queue.cancel(await queue.enqueue('other', 'cancelled'));

    expect(payloadsOf(await tester.enqueued('many'))).toEqual(numbers);
    expect(payloadsOf(await tester.enqueued())).toEqual([new Date(5), ...numbers]);
  });
});

describe('drain', () => {
  it.each([
    ['off', false],
    ['not started', { ...NO_POLLING, autoStart: false }],
  ])('runs due jobs and those that they enqueue, with the worker %s', async (_, worker) => {
    const countDown = handler(
      'count',
      async (n) => n && (await queue.enqueue('count', n - 1)) && n,
    );
    const { queue, tester } = await start([countDown], worker);
    await queue.enqueue('count', 2);

    expect(await tester.drain()).toMatchObject(
      [2, 1, 0].map((result) => ({ state: 'completed', result })),
    );

    expect(await bed.sql('select from queue.workers')).toEqual([]);
    expect(await tester.drain()).toEqual([]);
    expect(bed.logs).toEqual([]);
  });

  it('waits for a worker that is running, and leaves it so', async () => {
    const { queue, tester, worker } = await start([echo], NO_POLLING);
    await bed.sql(`select queue.enqueue('echo', '1', notify => false, delay => '1 day')`);

    expect(await tester.drain({ includeScheduled: true })).toMatchObject([{ result: 1 }]);

    expect(worker.isRunning).toBe(true);
    expect(await queue.waitFor(await queue.enqueue('echo', 2))).toBe(2);
  });

  it('leaves jobs that are delayed, paused or without a handler, and fires no schedule', async () => {
    const { queue, tester } = await start([
      echo,
      handler('paused', () => 1),
      handler('cron', () => 1, { cron: '* * * * * *' }),
    ]);
    await queue.pause('paused');
    await queue.enqueue('paused', 'paused');
    await queue.enqueue('paused', 'paused and delayed', { delay: '1m' });
    await queue.enqueue('unknown', 'unknown');
    await queue.enqueue('echo', 'delayed', { delay: '1h' });

    expect(await tester.drain()).toEqual([]);
    expect(payloadsOf(await tester.drain({ includeScheduled: true }))).toEqual(['delayed']);

    expect(payloadsOf(await tester.enqueued())).toEqual([
      'paused',
      'paused and delayed',
      'unknown',
    ]);
    expect(await bed.sql('select from queue.schedules')).toEqual([]);
  });

  it('with includeScheduled runs delayed jobs in order of time', async () => {
    const order: unknown[] = [];
    const { queue, tester } = await start([handler('note', (delay) => void order.push(delay))]);
    for (const delay of ['7d', '1h', 0, '1d'] as const)
      await queue.enqueue('note', delay, { delay });

    await tester.drain({ includeScheduled: true });

    expect(order).toEqual([0, '1h', '1d', '7d']);
  });

  it('shows a failure, and with includeScheduled goes through the retries', async () => {
    const failing = handler('flaky', () => Promise.reject(new Error('No')), {
      maxAttempts: 3,
      backoff: { initial: '1h' },
    });
    const { queue, tester } = await start([failing]);
    await queue.enqueue('flaky');

    expect(await tester.drain()).toMatchObject([{ state: 'pending', errors: [{ message: 'No' }] }]);
    expect(await tester.drain({ includeScheduled: true })).toMatchObject([
      { state: 'failed', attempt: 3 },
    ]);
  });

  it('does not wait for an ordered group that is held up by a retry', async () => {
    const step = handler(
      'step',
      (_, job) => (job.id === '1' && job.attempt === 1 ? Promise.reject(new Error('No')) : 1),
      {
        perGroup: { ordered: true },
        backoff: { initial: '1h' },
      },
    );
    const { queue, tester } = await start([step]);
    await queue.enqueueMany([1, 2].map((payload) => ({ task: 'step', payload, group: 'acme' })));

    expect(await tester.drain()).toMatchObject([{ payload: 1, state: 'pending' }]);
    expect(await tester.drain({ includeScheduled: true })).toMatchObject([
      { payload: 1, state: 'completed' },
      { payload: 2, state: 'completed' },
    ]);
  });

  it('runs batch handlers', async () => {
    const { queue, tester } = await start([batchHandler('batch', () => undefined, { size: 2 })]);
    await queue.enqueueMany([1, 2, 3].map((payload) => ({ task: 'batch', payload })));

    expect((await tester.drain()).map(({ state }) => state)).toEqual(Array(3).fill('completed'));
  });

  it('gives up on work that never ends, naming the task, and stops its worker', async () => {
    const { queue, tester } = await start([
      handler('poll', () => Promise.reject(new RetryLater('1m'))),
    ]);
    await queue.enqueue('poll');

    await expect(tester.drain({ includeScheduled: true, timeout: 200 })).rejects.toThrow(
      /Jobs of "poll" remain after draining for 200 ms/,
    );
    expect(await bed.sql('select from queue.workers')).toEqual([]);
    await expect(tester.drain({ scheduled: true } as any)).rejects.toThrow(/"includeScheduled"/);
  });
});

it('reset leaves the queue as new, with its rate limits unspent', async () => {
  const limited = handler('limited', () => 1, { rateLimit: { limit: 1, per: '1h' } });
  const { app, queue, jobs, tester } = await start([limited]);
  const schedules = app.get(ScheduleService);
  await queue.enqueue('limited');
  await tester.drain();
  await queue.pause('limited');
  await queue.enqueue('limited', 1, { unique: 'key' });
  await schedules.upsert({ name: 'daily', task: 'limited', expression: '0 0 * * *' });

  await tester.reset();

  expect(await jobs.find()).toEqual([]);
  expect(await schedules.list()).toEqual([]);
  await queue.enqueue('limited', 2, { unique: 'key' });
  expect(await tester.drain()).toMatchObject([{ payload: 2, state: 'completed' }]);
});

it('can be a provider of a testing module, and says so if the queue is missing', async () => {
  const queueModule = PgQueueModule.forRoot({
    connection: bed.url,
    schema: bed.schema,
    worker: false,
  });
  const app = await Test.createTestingModule({
    imports: [queueModule],
    providers: [echo, QueueTester],
  }).compile();
  bed.defer(() => app.close());
  await app.init();
  await app.get(QueueService).enqueue('echo', 1);

  expect(await app.get(QueueTester).drain()).toMatchObject([{ result: 1 }]);

  const bare = await Test.createTestingModule({}).compile();
  await expect(new QueueTester(bare).reset()).rejects.toThrow(/imports PgQueueModule/);
});

describe('with expireIn and onFailure', () => {
  it('cancels what is late, also in the time that it skips', async () => {
    const ordered = handler('ordered', () => {}, { perGroup: { ordered: true } });
    const { queue, jobs, tester } = await start([echo, ordered]);
    await queue.enqueueMany([
      { task: 'echo', payload: 'late', expireIn: 0 },
      { task: 'unhandled', payload: 'late too', expireIn: 0 },
      { task: 'echo', payload: 'in time', delay: '1h', expireIn: 3_600_500 },
      { task: 'echo', payload: 'due too late', runAt: new Date('2100-01-01'), expireIn: '1d' },
      { task: 'ordered', payload: 'ahead', group: 'g', delay: '2h' },
      { task: 'ordered', payload: 'held up', group: 'g', expireIn: '1h' },
      { task: 'ordered', payload: 'patient', group: 'g', expireIn: '3h' },
    ]);

    expect(await tester.drain()).toEqual([]);
    expect(payloadsOf(await jobs.find({ state: 'cancelled' }))).toEqual(['late too', 'late']);

    const ran = await tester.drain({ includeScheduled: true });
    expect(payloadsOf(ran)).toEqual(['in time', 'ahead', 'patient']);
    expect(await jobs.find({ error: 'JobExpiredError' })).toHaveLength(4);
  });

  it('runs the job for a failure, and a reset forgets that attempts failed', async () => {
    const fails = handler('a', () => Promise.reject(new PermanentError()), { onFailure: 'echo' });
    const { app, queue, jobs, tester } = await start([fails, echo]);
    const health = () => app.get(QueueHealthIndicator).isHealthy('q', { maxFailureRate: 0.1 });

    for (let round = 0; round < 2; round++) {
      const { id } = await queue.enqueue('a', 7);
      expect(await tester.drain()).toMatchObject([
        { state: 'failed' },
        { result: { id, payload: 7 } },
      ]);
      expect(await jobs.stats()).toMatchObject([{ failed: 1 }, { completed: 1 }]);
      expect(await health()).toMatchObject({ q: { failureRate: 0.5 } });

      await tester.reset();

      expect(await health()).toMatchObject({ q: { status: 'up', failureRate: 0 } });
      expect(await jobs.stats()).toEqual([]);
    }
  });
});
