import { getEventListeners } from 'node:events';
import { writeFileSync } from 'node:fs';
import { jest } from '@jest/globals';
import { ScheduleService } from 'nest-pg-queue';
import type { JobContext } from 'nest-pg-queue';
import { PgQueueThreadsModule } from 'nest-pg-queue/threads';
import { defer, finalize, map, retry, timeout } from 'rxjs';
import type { Observable } from 'rxjs';
import { ProgressWriter } from '../../libs/pg-queue/src/worker/attempts/progress-writer.js';
import { ThreadPool } from '../../libs/threads/src/host/thread-pool.js';
import { databaseUrl } from '../support/database-url.js';
import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, TestBed, many, reaches } from '../support/test-bed.js';
import { useCompiledFiles } from './compiled.js';
import { FAILURES } from './files/failures.js';
import { Money, moneyCodec } from './files/money.js';
import { keepJournal, progressOf, scratchPath, setEnv } from './threads-app.js';

// Threads take a while to start, so these tests share one app.
const fileOf = useCompiledFiles();
const bed = new TestBed(databaseUrl);
let app: Awaited<ReturnType<TestBed['start']>>;
let journal: () => string[];
let brokenWhile: string;

class Unknown {}
const unknownCodec = {
  name: 'unknown',
  type: Unknown,
  encode: () => 0,
  decode: () => new Unknown(),
};

/** What a test wants done around the jobs that have `metadata.around`. */
let around: (call$: Observable<unknown>, job: JobContext) => Observable<unknown>;

const interceptor = {
  intercept(context, next) {
    const { metadata } = context.getArgByIndex(1) ?? {};
    const name = `${context.getClass().name}.${context.getHandler().name}`;
    if (metadata?.around) return around(next.handle(), context.getArgByIndex(1));
    if (metadata?.wrap) return next.handle().pipe(map((inner) => `${name}(${inner})`));
    return metadata?.impatient ? next.handle().pipe(timeout(100)) : next.handle();
  },
};

beforeAll(async () => {
  bed.setUp();
  journal = keepJournal(bed);
  setEnv(bed, 'THREAD_BROKEN_WHILE', (brokenWhile = scratchPath(bed)));
  const throwHere = (name: string) => Promise.reject(FAILURES[name]());
  app = await bed.start(
    [handler('here', () => 'done'), handler('throw-here', throwHere, { maxAttempts: 1 })],
    {
      // Heartbeats, which bring a cancellation, follow the lease.
      worker: { ...NO_POLLING, lease: '10s' },
      codecs: [moneyCodec, unknownCodec],
      interceptors: [interceptor],
      tasks: {
        echo: { maxAttempts: 4 },
        throw: { maxAttempts: 2, backoff: (_, error: any) => error?.wait ?? 0 },
      },
    },
    {
      imports: [PgQueueThreadsModule.register({ file: fileOf('work'), threads: 2, maxHeapMb: 96 })],
    },
  );
});
beforeEach(() => (bed.logs.length = 0));
afterAll(() => bed.tearDown());

const run = async (task: string, payload?: unknown, options = {}): Promise<any> =>
  app.queue.waitFor(await app.queue.enqueue(task, payload, options));
const ends = async (state: 'completed' | 'failed', task: string, payload?: unknown, options = {}) =>
  reaches(app.jobs, await app.queue.enqueue(task, payload, options), state);

describe('across the boundary', () => {
  it('go the payload, the job and the result, to a module that starts once', async () => {
    const payload = { at: new Date(5), bytes: Buffer.from('ab'), big: 2n ** 70n, text: 'a\0' };
    const options = { group: 'acme', metadata: { since: new Date(7) } };
    const ref = await app.queue.enqueue('echo', payload, options);

    const first: any = await app.queue.waitFor(ref);
    const second = await run('echo');

    expect(first.payload).toEqual(payload);
    expect(first.fields).toEqual({
      id: ref.id,
      task: 'echo',
      attempt: 1,
      maxAttempts: 4,
      ...options,
    });
    expect(first.threadId).toBeGreaterThan(0);
    expect(second).toMatchObject({ threadId: first.threadId, calls: first.calls + 1 });
    expect(journal()).toEqual(['started', 'started']);
  });

  it('go classes that have a codec on both sides', async () => {
    expect((await run('add-tax', new Money(100n))).cents).toBe(119n);

    const { errors } = await ends('failed', 'echo', new Unknown(), { maxAttempts: 1 });
    expect(errors[0].message).toMatch(/"codecs" that its file exports.*codec:unknown/);
  });

  it.each(Object.keys(FAILURES))('goes what is thrown, as if in the app: %s', async (name) => {
    const [there, here] = await Promise.all(
      ['throw', 'throw-here'].map(async (task) => (await ends('failed', task, name)).errors),
    );

    const { stack, at, ...report } = there[0];
    expect({ ...report, stack: here[0].stack, at: here[0].at }).toEqual(here[0]);
    expect(stack?.match(/Caused by|at refused/g)).toEqual(
      here[0].stack?.match(/Caused by|at refused/g),
    );
    expect(there).toHaveLength(2);
    if (name === 'causes') expect(bed.logs.join()).toContain('runs again in 7 ms');
  });

  it('go PermanentError and RetryLater', async () => {
    const later = await app.queue.enqueue('give-up', 'later');

    expect(await ends('failed', 'give-up', 'for good')).toMatchObject({
      attempt: 1,
      errors: [{ name: 'BadInvoice', message: 'No total' }],
    });
    expect(await app.jobs.find({ task: 'gave-up' })).toHaveLength(1);
    await eventually(async () => {
      const { state, attempt, errors, runAt } = (await app.jobs.findById(later.id))!;
      expect(Math.round((runAt.getTime() - Date.now()) / 60_000)).toBe(60);
      expect({ state, attempt, errors }).toEqual({ state: 'pending', attempt: 0, errors: [] });
    });
  });

  it('goes progress, of which a flood is thinned to keep the last', async () => {
    const saves = jest.spyOn(app.app.get(ProgressWriter), 'save');

    expect(await ends('completed', 'count', 100_000)).toMatchObject({ progress: 100_000 });

    expect(saves.mock.calls.length).toBeLessThan(20_000);
    saves.mockRestore();
  });

  it('goes the signal, even to a loop that never awaits, whose thread is kept', async () => {
    const ref = await app.queue.enqueue('spin');
    await progressOf(app.jobs, ref);
    expect(await run('here')).toBe('done');

    const timedOut = await ends('failed', 'spin-briefly');
    await app.queue.cancel(ref);

    expect(timedOut).toMatchObject({
      progress: 'timed out',
      errors: [{ name: 'JobTimeoutError' }],
    });
    await bothThreadsWork();
    expect(journal()).toHaveLength(2);
  });

  it("go lines for the app's logger", async () => {
    await run('log');

    expect(bed.logs).toContain('warn: From a thread');
  });
});

describe('a handler in a thread', () => {
  it('has its schema, which fails a mismatch for good', async () => {
    expect(await run('double', 4)).toBe(8);
    expect(await ends('failed', 'double', 'four')).toMatchObject({
      attempt: 1,
      errors: [{ name: 'InvalidPayloadError', message: expect.stringContaining('No number') }],
    });
  });

  it("has its request scope, its cron, and its interceptors inside the module's", async () => {
    const ref = await app.queue.enqueue('scoped', undefined, { metadata: { wrap: true } });

    expect(await app.queue.waitFor(ref)).toBe(`Scoped.run(own(${ref.id}))`);
    expect(await app.app.get(ScheduleService).list()).toMatchObject([{ task: 'scoped' }]);
  });

  it('completes without a result that cannot be stored, whatever an interceptor makes of it', async () => {
    const seen: unknown[] = [];
    around = (call$) => call$.pipe(map((data) => (seen.push(data), { data })));
    const options = { metadata: { around: true } };

    expect(await ends('completed', 'unstorable', undefined, options)).toMatchObject({
      result: undefined,
      errors: [
        { name: 'InvalidPayloadError', message: expect.stringContaining('result.callback') },
      ],
    });
    expect(seen).toEqual([undefined]);
  });

  it('can be retried by an interceptor, which leaves no listener behind', async () => {
    const listeners: number[] = [];
    around = (call$, { signal }) =>
      defer(() => (listeners.push(getEventListeners(signal, 'abort').length), call$)).pipe(
        retry(2),
      );

    await ends('failed', 'throw', 'text', { maxAttempts: 1, metadata: { around: true } });

    expect(listeners).toEqual([0, 0, 0]);
  });

  it('is told that completeIn cannot work', async () => {
    expect(await ends('failed', 'give-up', 'completeIn')).toMatchObject({
      errors: [{ message: expect.stringContaining('completeIn cannot work in a thread') }],
    });
  });

  it('takes batches, whose jobs fail one by one', async () => {
    const [refused, mismatched, good] = await app.queue.enqueueMany(
      [1, 'two', 3].map((payload) => ({ task: 'batch', payload })),
    );

    expect((await reaches(app.jobs, good, 'completed')).progress).toEqual([2, 6]);
    expect((await reaches(app.jobs, refused, 'failed')).errors[0].message).toBe('Not that one');
    expect((await reaches(app.jobs, mismatched, 'failed')).errors[0].name).toBe(
      'InvalidPayloadError',
    );
  });

  it('goes on with a batch of which one job is cancelled', async () => {
    const [first, second] = await app.queue.enqueueMany(many(2, 'slow-batch'));
    await progressOf(app.jobs, second);

    await app.queue.cancel(first);

    expect(await reaches(app.jobs, second, 'completed')).toMatchObject({ attempt: 1, errors: [] });
  });
});

/** Takes a thread until `release` is called, which checks that the job came to no harm. */
async function occupyThread() {
  const path = scratchPath(bed);
  const ref = await app.queue.enqueue('await-file', path);
  await progressOf(app.jobs, ref);
  return async () => {
    writeFileSync(path, '');
    expect(await reaches(app.jobs, ref, 'completed')).toMatchObject({ attempt: 1, errors: [] });
  };
}

async function bothThreadsWork() {
  for (const release of [await occupyThread(), await occupyThread()]) await release();
}

describe('the threads are a pool', () => {
  it('that can be paused', async () => {
    await app.queue.pause({ pool: 'threads' });
    const ref = await app.queue.enqueue('echo');
    await run('here');
    expect(await app.jobs.findById(ref.id)).toMatchObject({ state: 'pending' });

    await app.queue.resume({ pool: 'threads' });

    await app.queue.waitFor(ref);
  });

  it('that claims no more jobs than it has threads, whatever its limit', async () => {
    await app.queue.setLimits({ pool: 'threads' }, { concurrency: 50 });
    const releases = [await occupyThread(), await occupyThread()];
    const third = await app.queue.enqueue('echo');

    await run('here');
    await reaches(app.jobs, third, 'pending');

    for (const release of releases) await release();
    await app.queue.waitFor(third);
    await app.queue.setLimits({ pool: 'threads' }, null);
  });
});

describe('a thread ends, and its attempt alone with it', () => {
  let release: () => Promise<void>;
  beforeAll(async () => void (release = await occupyThread()));

  afterEach(async () => void (await ends('completed', 'misbehave', 'behave')));

  it('at a timeout, and the next job has all its time though the new thread is slow to start', async () => {
    process.env.THREAD_START_MS = '600';
    const [loops, behaves] = await app.queue.enqueueMany(
      ['loop', 'behave'].map((payload) => ({ task: 'misbehave-briefly', payload })),
    );

    await reaches(app.jobs, behaves, 'completed');

    delete process.env.THREAD_START_MS;
    expect((await app.jobs.findById(loops.id))!.errors).toMatchObject([
      { name: 'JobTimeoutError' },
    ]);
    expect(bed.logs.join()).not.toContain('left running');
  });

  it.each([
    ['hoard', 'ran out of memory, with maxHeapMb at 96'],
    ['exit', 'exited with code 3'],
    ['stray', 'nothing caught'],
    ['null', 'nothing caught'],
  ])('when a handler does this: %s', async (how, message) => {
    const { errors } = await ends('failed', 'misbehave', how);

    expect(errors).toMatchObject([{ message: expect.stringContaining(message) }]);
  });

  it('when it ignores a cancellation, and an interceptor that retries gets no other', async () => {
    const gaveUp = latch();
    const calls = jest.spyOn(ThreadPool.prototype, 'lend');
    around = (call$) => call$.pipe(retry(2), finalize(gaveUp.open));
    const ref = await app.queue.enqueue('misbehave', 'loop', { metadata: { around: true } });
    await progressOf(app.jobs, ref);

    await app.queue.cancel(ref);

    await gaveUp.opened;
    expect(bed.logs.join().match(/did not stop, so its thread is replaced/g)).toHaveLength(1);
    expect(calls.mock.calls).toHaveLength(1);
    calls.mockRestore();
  });

  it('when an interceptor stops waiting, and no job suffers while it cannot be replaced', async () => {
    writeFileSync(brokenWhile, '');
    await ends('failed', 'misbehave', 'loop', { metadata: { impatient: true } });
    const waiting = await app.queue.enqueue('echo');

    await eventually(() =>
      expect(bed.logs.join()).toMatch(/Cannot replace a thread.*model is missing/),
    );
    expect(await app.jobs.findById(waiting.id)).toMatchObject({ state: 'pending', attempt: 0 });
    delete process.env.THREAD_BROKEN_WHILE;

    expect(await reaches(app.jobs, waiting, 'completed')).toMatchObject({ errors: [] });
  });

  it('while the job in the other thread runs through all that', () => release());
});
