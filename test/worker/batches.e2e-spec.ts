import { setTimeout as sleep } from 'node:timers/promises';
import { JobCancelledError, JobLostError, PermanentError, defineTask } from 'nest-pg-queue';
import { z } from 'zod';
import { aborted, eventually, latch } from '../support/eventually.js';
import { batchHandler, handler } from '../support/queue-app.js';
import { NO_POLLING, completed, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const worker = NO_POLLING;
const jobsFor = (...payloads) => payloads.map((payload) => ({ task: 'a', payload }));
const payloadsOf = (jobs) => jobs.map(({ payload }) => payload);
const states = async (jobs) =>
  (await jobs.find()).reverse().map(({ state, attempt }) => `${state} ${attempt}`);

describe('@BatchTask', () => {
  it('gets full batches at once, and the rest after its wait', async () => {
    const batches: [number[], number][] = [];
    const run = (jobs) => batches.push([payloadsOf(jobs), performance.now()]);
    const { queue, jobs } = await bed.start([batchHandler('a', run, { size: 3, wait: 400 })], {
      worker,
    });

    const enqueuedAt = performance.now();
    await queue.enqueueMany(jobsFor(1, 2, 3, 4, 5, 6, 7));

    await completed(jobs, 7);
    expect(batches.map(([payloads]) => payloads)).toEqual([[1, 2, 3], [4, 5, 6], [7]]);
    expect(batches[2][1] - enqueuedAt).toBeGreaterThanOrEqual(400);
  });

  it('fills a waiting batch with later jobs, and leaves its slot to other tasks meanwhile', async () => {
    const batches: number[][] = [];
    const { queue, jobs } = await bed.start(
      [
        batchHandler('a', (batch) => batches.push(payloadsOf(batch)), { size: 3, wait: '1h' }),
        handler('b', () => {}),
      ],
      { worker: { ...worker, concurrency: 1 } },
    );

    for (const payload of [1, 2]) await reaches(jobs, await queue.enqueue('a', payload), 'running');
    await reaches(jobs, await queue.enqueue('b'), 'completed');
    await queue.enqueue('a', 3);

    await eventually(() => expect(batches).toEqual([[1, 2, 3]]));
  });

  it('is not starved by slow jobs that take the slot while it waits', async () => {
    const { queue, jobs } = await bed.start(
      [batchHandler('a', () => {}, { size: 3, wait: 50 }), handler('slow', () => sleep(400))],
      {
        worker: { ...worker, concurrency: 1 },
      },
    );
    await queue.enqueueMany(Array.from({ length: 100 }, () => ({ task: 'slow' })));

    await reaches(jobs, await queue.enqueue('a'), 'completed');
  });

  it('gives back a batch that is still filling at shutdown', async () => {
    const app = await bed.start([batchHandler('a', () => {}, { size: 3, wait: '1h' })], { worker });
    await reaches(app.jobs, await app.queue.enqueue('a'), 'running');

    await app.worker.stop();

    expect(await states(app.jobs)).toEqual(['pending 0']);
  });

  it('has an outcome for each job', async () => {
    const Numbers = defineTask('a', { schema: z.number() });
    const run = (jobs) => {
      for (const job of jobs) {
        if (job.payload === 2) job.fail(new PermanentError('even'));
        if (job.payload === 3 && job.attempt === 1) job.fail(new Error('once'));
      }
    };
    const { queue, jobs } = await bed.start(
      [batchHandler(Numbers, run, { size: 4, backoff: () => 0 })],
      { worker },
    );

    await queue.enqueueMany(jobsFor(1, 2, 3, 'four'));

    await eventually(async () =>
      expect(await states(jobs)).toEqual(['completed 1', 'failed 1', 'completed 2', 'failed 1']),
    );
  });

  it.each([
    ['throws', () => Promise.reject(new RangeError()), 'RangeError'],
    [
      'times out',
      (jobs) => Promise.all(jobs.map(({ signal }) => aborted(signal))),
      'JobTimeoutError',
    ],
  ])('fails every job when it %s', async (_, run, name) => {
    const { queue, jobs } = await bed.start(
      [batchHandler('a', run, { size: 2, maxAttempts: 1, timeout: 200 })],
      { worker },
    );

    for (const ref of await queue.enqueueMany(jobsFor(1, 2))) {
      expect((await reaches(jobs, ref, 'failed')).errors).toMatchObject([{ name }]);
    }
  });
});

describe('consume', () => {
  it('pulls the backlog and then new jobs, with worker: false', async () => {
    const producer = await bed.start([], { worker: false });
    const { queue, jobs } = await bed.start([], { worker: false });
    const [first] = await producer.queue.enqueueMany(jobsFor(1, 2, 3));
    const batches: unknown[][] = [];

    for await (const batch of queue.consume('a', { size: 2 })) {
      await Promise.all(batch.map((job) => job.complete(`did ${job.payload}`)));
      if (batches.push(payloadsOf(batch)) === 2)
        await producer.queue.enqueue('a', 4, { delay: 50 });
      if (batches.length === 3) break;
    }

    expect(batches).toEqual([[1, 2], [3], [4]]);
    expect((await jobs.findById(first.id))!.result).toBe('did 1');
    expect(await bed.sql('select from queue.workers')).toEqual([]);
  });

  it('gives an empty batch when idle, and ends on its signal', async () => {
    const { queue } = await bed.start();
    const controller = new AbortController();
    const batches: unknown[] = [];

    for await (const batch of queue.consume('a', { idle: 20, signal: controller.signal })) {
      if (batches.push(batch) === 2) controller.abort();
    }

    expect(batches).toEqual([[], []]);
  });

  it('retries failed jobs, and gives back unsettled ones for free, whose late outcomes are refused', async () => {
    const { queue, jobs } = await bed.start([], { worker });
    const [ignored] = await queue.enqueueMany(jobsFor('ignored', 'failing'));
    const batches = queue.consume('a', { maxAttempts: 2, backoff: () => '1h' });

    const [stale, failing] = (await batches.next()).value;
    await failing.fail(new Error('no'));
    const [again] = (await batches.next()).value;
    await stale.complete('late');

    expect([again.id, again.attempt, stale.signal.aborted]).toEqual([ignored.id, 1, true]);
    await expect(stale.completeIn(await bed.client())).rejects.toThrow(JobLostError);
    expect(await states(jobs)).toEqual(['running 1', 'pending 1']);
    await batches.return!();
    expect(await states(jobs)).toEqual(['pending 0', 'pending 1']);
  });

  it('aborts a job that is cancelled from elsewhere', async () => {
    const other = await bed.start([], { worker: false });
    const { queue } = await bed.start([], { worker: false });
    await queue.enqueue('a');

    for await (const [job] of queue.consume('a')) {
      await other.queue.cancel(job.id);
      expect(await aborted(job.signal)).toBeInstanceOf(JobCancelledError);
      break;
    }
  });

  it('has its jobs rescued when its process is killed', async () => {
    const { queue, jobs } = await bed.start([], { worker: false });
    const ref = await queue.enqueue('a', 1, { maxAttempts: 1 });
    const child = bed.spawn(new URL('../support/stuck-consumer.ts', import.meta.url), {
      worker: { lease: '2s' },
    });
    await reaches(jobs, ref, 'running');

    await child.kill();

    await bed.start([handler('a', () => {})], { worker: { lease: '2s' } });
    expect((await reaches(jobs, ref, 'completed')).attempt).toBe(1);
  });

  it('can be left while it waits', async () => {
    const { queue } = await bed.start();
    const batches = queue.consume('a');
    const waiting = batches.next();
    await eventually(async () =>
      expect(await bed.sql(`select from queue.workers where 'a' = any (tasks)`)).toHaveLength(1),
    );

    await batches.return!();

    expect((await waiting).done).toBe(true);
  });

  it('lets the batch in hand finish at shutdown, gives back the rest, and ends', async () => {
    const { app, queue } = await bed.start([], { worker: { shutdownTimeout: 500 } });
    await queue.enqueueMany(jobsFor(1, 2, 3));
    const [holding, closing] = [latch(), latch()];
    const loop = (async () => {
      for await (const [quick, stuck] of queue.consume('a', { size: 2 })) {
        holding.open();
        await closing.opened.then(() => quick.complete());
        await aborted(stuck.signal);
      }
    })();
    await holding.opened;

    await Promise.all([app.close(), closing.open(), loop]);

    expect(await bed.sql('select state, attempt from queue.jobs order by id')).toEqual([
      { state: 'completed', attempt: 1 },
      { state: 'pending', attempt: 0 },
      { state: 'pending', attempt: 0 },
    ]);
  });
});
