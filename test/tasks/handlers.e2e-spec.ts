import { PermanentError, RetryLater, defineTask } from 'nest-pg-queue';
import { of } from 'rxjs';
import { z } from 'zod';
import { aborted, eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const worker = NO_POLLING;
const fail = (error) => () => {
  throw error;
};

describe('a handler', () => {
  it.each([
    ['sync', ({ n }) => n * 2],
    ['async', async ({ n }) => n * 2],
    ['observable', ({ n }) => of(0, n * 2)],
    ['async and observable', async ({ n }) => of(0, n * 2)],
  ])('may be %s, and its result is kept, with nothing logged', async (_, run) => {
    const { queue, jobs } = await bed.start([handler('double', run)], { worker });

    const job = await reaches(jobs, await queue.enqueue('double', { n: 21 }), 'completed');

    expect(job).toMatchObject({
      task: 'double',
      payload: { n: 21 },
      result: 42,
      attempt: 1,
      errors: [],
    });
    expect(job.finishedAt!.getTime()).toBeGreaterThanOrEqual(job.startedAt!.getTime());
    expect(bed.logs).toEqual([]);
  });

  it('gets a context that describes its job', async () => {
    const seen = latch<any>();
    const { queue } = await bed.start([handler('look', (_, job) => seen.open(job))], { worker });

    const { id } = await queue.enqueue('look', undefined, {
      metadata: { at: new Date(5) },
      group: 'acme',
    });

    const job = await seen.opened;
    expect(job).toMatchObject({
      id,
      task: 'look',
      attempt: 1,
      maxAttempts: 20,
      group: 'acme',
      metadata: { at: new Date(5) },
    });
    expect(job.signal.aborted).toBe(false);
  });

  it('is retried up to maxAttempts, even if the enqueuing process has no handler', async () => {
    const producer = await bed.start([], { worker: false });
    await bed.start(
      [handler('flaky', fail(new RangeError('no')), { maxAttempts: 3, backoff: { initial: 5 } })],
      { worker },
    );

    const job = await reaches(producer.jobs, await producer.queue.enqueue('flaky'), 'failed');

    expect(job.attempt).toBe(3);
    expect(job.errors).toEqual(
      [1, 2, 3].map((attempt) => ({
        attempt,
        at: expect.any(Date),
        name: 'RangeError',
        message: 'no',
        stack: expect.stringContaining('handlers.e2e-spec'),
      })),
    );
    await eventually(() =>
      expect(bed.logs.map((line) => line.split(':')[0])).toEqual(['warn', 'warn', 'error']),
    );
  });

  it("obeys the job's own maxAttempts, and keeps only the latest ten errors", async () => {
    const { queue, jobs } = await bed.start(
      [handler('flaky', fail(new Error('no')), { maxAttempts: 2, backoff: () => 0 })],
      { worker },
    );

    const job = await reaches(
      jobs,
      await queue.enqueue('flaky', null, { maxAttempts: 12 }),
      'failed',
    );

    expect(job.errors.map(({ attempt }) => attempt)).toEqual([3, 4, 5, 6, 7, 8, 9, 10, 11, 12]);
  });

  it.each([
    ['the default', undefined, 7, 48_000, 64_000],
    ['a maximum', { initial: '1m', max: '5m' }, 10, 225_000, 300_000],
    ['a function', (attempt, error) => attempt * error.waitMs, 3, 30_000, 30_000],
    ['a function that throws', fail(new Error('oops')), 7, 48_000, 64_000],
  ])('backs off by %s', async (_, backoff: any, attempt, minMs, maxMs) => {
    const error = Object.assign(new Error('no'), { waitMs: 10_000 });
    const app = await bed.start([handler('flaky', fail(error), { backoff })], {
      worker: { autoStart: false },
    });
    const { id } = await app.queue.enqueue('flaky');
    await bed.sql('update queue.jobs set attempt = $1', [attempt - 1]);
    await app.worker.start();

    await eventually(async () => expect((await app.jobs.findById(id))!.errors).toHaveLength(1));

    const { runAt, errors, state } = (await app.jobs.findById(id))!;
    expect(state).toBe('pending');
    expect(+runAt - +errors[0].at).toBeGreaterThanOrEqual(minMs);
    expect(+runAt - +errors[0].at).toBeLessThanOrEqual(maxMs);
  });

  it('fails at once with a PermanentError', async () => {
    const { queue, jobs } = await bed.start(
      [handler('doomed', fail(new PermanentError('no such user')))],
      { worker },
    );

    const job = await reaches(jobs, await queue.enqueue('doomed'), 'failed');

    expect(job).toMatchObject({
      attempt: 1,
      errors: [{ name: 'PermanentError', message: 'no such user' }],
    });
  });

  it('spends no attempt on RetryLater', async () => {
    const attempts: number[] = [];
    const run = (_, { attempt }) => {
      if (attempts.push(attempt) < 4) throw new RetryLater('20ms');
    };
    const { queue, jobs } = await bed.start([handler('later', run, { maxAttempts: 1 })], {
      worker,
    });

    const job = await reaches(jobs, await queue.enqueue('later'), 'completed');

    expect(attempts).toEqual([1, 1, 1, 1]);
    expect(job.errors).toEqual([]);
  });

  it('is aborted at its timeout, and fails even if it then returns', async () => {
    const run = (_, { signal }) => aborted(signal).then(() => 'partial');
    const { queue, jobs } = await bed.start(
      [handler('slow', run, { timeout: 20, maxAttempts: 1 })],
      { worker },
    );

    const job = await reaches(jobs, await queue.enqueue('slow'), 'failed');

    expect(job).toMatchObject({ result: undefined, errors: [{ name: 'JobTimeoutError' }] });
  });

  it('may have a timeout longer than a Node timer can be', async () => {
    const run = (_, { signal }) =>
      new Promise((resolve) => setTimeout(() => resolve(signal.aborted), 20));
    const { queue, jobs } = await bed.start([handler('long', run, { timeout: '60d' })], { worker });

    expect((await reaches(jobs, await queue.enqueue('long'), 'completed')).result).toBe(false);
  });
});

describe('what cannot be stored', () => {
  const revoked = Proxy.revocable({}, {});
  revoked.revoke();
  const cycle: any = {};
  cycle.self = cycle;

  it.each([
    ['a string', () => 'plain', 'plain'],
    ['undefined', () => undefined, 'undefined'],
    ['a cycle', () => cycle, expect.stringContaining('Circular')],
    ['NUL and half an emoji', () => new Error('a\0b\ud83d'), 'a\uFFFDb\uFFFD'],
    ['a huge message', () => new Error('x'.repeat(1e6)), 'x'.repeat(2000)],
    ['a revoked proxy', () => revoked.proxy, expect.stringContaining('cannot be read')],
  ])('is recorded when %s is thrown, and the worker carries on', async (_, make, message) => {
    const { queue, jobs } = await bed.start(
      [handler('odd', () => fail(make())(), { maxAttempts: 1 }), handler('next', () => 'fine')],
      { worker: { ...worker, concurrency: 1 } },
    );

    expect((await reaches(jobs, await queue.enqueue('odd'), 'failed')).errors[0].message).toEqual(
      message,
    );
    await reaches(jobs, await queue.enqueue('next'), 'completed');
  });

  it.each([
    [cycle, 'result.self: it refers to itself'],
    [{ send() {} }, 'result.send: it is a function'],
    ['x'.repeat(2 ** 21), 'larger than maxPayloadBytes'],
  ])('completes the job without such a result (%#)', async (result, reason) => {
    const { queue, jobs } = await bed.start([handler('odd', () => result)], { worker });

    const job = await reaches(jobs, await queue.enqueue('odd'), 'completed');

    expect(job).toMatchObject({
      result: undefined,
      attempt: 1,
      errors: [{ message: expect.stringContaining(reason) }],
    });
    await eventually(() =>
      expect(bed.logs).toEqual([expect.stringMatching(/^warn: .*without its result/)]),
    );
  });

  it('cannot forge a log line', async () => {
    const task = 'a\n\u001b[31m';
    const { queue } = await bed.start(
      [handler(task, fail(new PermanentError('b\nERROR \u009b')))],
      { worker },
    );

    await queue.enqueue(task);

    await eventually(() => expect(bed.logs).toHaveLength(1));
    expect(bed.logs[0]).toMatch(/^[ -~]+$/);
  });
});

describe('a schema', () => {
  const Resize = defineTask('resize', {
    schema: z.object({ width: z.string().transform(Number), format: z.string().default('png') }),
  });

  it('refuses a payload at enqueue, naming the field', async () => {
    const { queue, jobs } = await bed.start();

    await expect(queue.enqueue(Resize, { width: 5 } as any)).rejects.toThrow(
      /"resize".*payload\.width/,
    );
    expect(await jobs.find()).toEqual([]);
  });

  it('gives the handler its output, transformed once', async () => {
    const { queue, jobs } = await bed.start([handler(Resize, (payload) => payload)], { worker });

    const job = await reaches(jobs, await queue.enqueue(Resize, { width: '5' }), 'completed');

    expect(job.result).toEqual({ width: 5, format: 'png' });
  });

  it('fails a job that does not match without retries, and without calling the handler', async () => {
    const calls: unknown[] = [];
    const { queue, jobs } = await bed.start([handler(Resize, (payload) => calls.push(payload))], {
      worker,
    });

    const job = await reaches(jobs, await queue.enqueue('resize', { width: null }), 'failed');

    expect(job).toMatchObject({ attempt: 1, errors: [{ name: 'InvalidPayloadError' }] });
    expect(calls).toEqual([]);
  });
});
