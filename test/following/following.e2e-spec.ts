import {
  JobCancelledError,
  JobFailedError,
  JobNotFoundError,
  PermanentError,
  WaitTimeoutError,
} from 'nest-pg-queue';
import { lastValueFrom, toArray } from 'rxjs';
import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { NO_POLLING, completed, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const worker = NO_POLLING;
const watched = (count) =>
  eventually(async () =>
    expect(await bed.sql('select from queue.jobs where watched')).toHaveLength(count),
  );

async function listenToWatchChannel() {
  const client = await bed.client();
  const heard: unknown[] = [];
  client.on('notification', ({ payload }) => heard.push(payload));
  await client.query(`listen "${bed.schema}.watch"`);
  return heard;
}

describe('watch', () => {
  it('gives the job now, then each change of state and progress from another app, and ends', async () => {
    const steps = [latch(), latch(), latch()];
    const run = async (_, { progress }) => {
      for (const [index, step] of steps.entries())
        await step.opened.then(() => index < 2 && progress({ at: new Date(index) }));
      return 'done';
    };
    const runner = await bed.start([handler('a', run)], {
      worker: { ...worker, autoStart: false },
    });
    const { queue } = await bed.start([], { worker: false });
    const heard = await listenToWatchChannel();
    const seen: unknown[] = [];
    const ended = latch();

    queue.watch(await queue.enqueue('a')).subscribe({
      next: (job) => seen.push([job.state, job.progress, job.result]),
      complete: ended.open,
    });
    for (const [index, advance] of [
      () => runner.worker.start(),
      ...steps.map(({ open }) => open),
    ].entries()) {
      await eventually(() => expect(seen).toHaveLength(index + 1));
      await advance();
    }
    await ended.opened;

    expect(seen).toEqual([
      ['pending', undefined, undefined],
      ['running', undefined, undefined],
      ['running', { at: new Date(0) }, undefined],
      ['running', { at: new Date(1) }, undefined],
      ['completed', { at: new Date(1) }, 'done'],
    ]);
    await eventually(() => expect(heard).toHaveLength(4));
  });

  it('loses no progress that is reported just as watching begins', async () => {
    let go = latch();
    const { queue, jobs } = await bed.start(
      [handler('a', (_, job) => go.opened.then(() => job.progress('last')))],
      { worker },
    );

    for (let round = 0; round < 20; round++, go = latch()) {
      const job = await reaches(jobs, await queue.enqueue('a'), 'running');
      const last = lastValueFrom(queue.watch(job.id));
      go.open();
      expect((await last).progress).toBe('last');
    }
  });

  it('gives a job that has already ended once', async () => {
    const { queue, jobs } = await bed.start([handler('a', () => 1)], { worker });
    const job = await reaches(jobs, await queue.enqueue('a'), 'completed');

    expect(await lastValueFrom(queue.watch(job.id).pipe(toArray()))).toEqual([job]);
  });

  it('costs jobs that nobody watches no notification, and many reports of progress few writes', async () => {
    const run = (_, job) => {
      for (let done = 1; done <= 10_000; done++) void job.progress(done);
    };
    const { queue, jobs } = await bed.start([handler('a', run)], { worker });
    await bed.sql(`create table queue.writes (); create function queue.count_write() returns trigger language plpgsql
      as 'begin insert into queue.writes default values; return null; end';
      create trigger count_write after update of progress on queue.jobs for each row execute function queue.count_write()`);
    const heard = await listenToWatchChannel();

    expect((await reaches(jobs, await queue.enqueue('a'), 'completed')).progress).toBe(10_000);

    expect(await bed.sql('select from queue.writes')).toHaveLength(1);
    await bed.sql(`notify "${bed.schema}.watch", 'last'`);
    await eventually(() => expect(heard).toEqual(['last']));
  });
});

describe('waitFor', () => {
  it('gives the result, or says why there is none', async () => {
    const runner = await bed.start(
      [
        handler('ok', () => new Map([[1n, NaN]])),
        handler('bad', () => Promise.reject(new PermanentError('no'))),
      ],
      { worker: { ...worker, autoStart: false } },
    );
    const { queue, jobs } = await bed.start([], { worker: false });
    const [ok, bad, cancelled, deleted] = await queue.enqueueMany(
      ['ok', 'bad', 'c', 'd'].map((task) => ({ task })),
    );

    const results = Promise.allSettled(
      [ok, bad, cancelled, deleted, '999', 'abc'].map((job) => queue.waitFor(job)),
    );
    await watched(4);
    await runner.worker.start();
    await queue.cancel(cancelled);
    await jobs.deleteMany({ task: 'd' });

    const [success, ...failures] = (await results) as any[];
    expect(success.value).toEqual(new Map([[1n, NaN]]));
    expect(failures.map(({ reason }) => reason.constructor)).toEqual([
      JobFailedError,
      JobCancelledError,
      ...Array(3).fill(JobNotFoundError),
    ]);
    expect(failures[0].reason.cause).toMatchObject({ name: 'PermanentError', message: 'no' });
  });

  it('gives up at its timeout, on its signal and at shutdown, and leaves the job alone', async () => {
    const { app, queue, jobs } = await bed.start();
    const ref = await queue.enqueue('a');
    const controller = new AbortController();
    const [aborted, abandoned] = [{ signal: controller.signal }, {}].map((options) =>
      queue.waitFor(ref, options).catch((error) => error),
    );

    await expect(queue.waitFor(ref, { timeout: 20 })).rejects.toThrow(WaitTimeoutError);
    controller.abort('enough');
    expect(await aborted).toBe('enough');
    expect((await jobs.findById(ref.id))!.state).toBe('pending');
    await app.close();
    expect((await abandoned).message).toMatch(/shutting down/);
  });

  it('gets results with a retention of 0, even when every notification is lost', async () => {
    const proxy = await TcpProxy.start(bed.url);
    bed.defer(() => proxy.close());
    let lost = 0;
    proxy.inspect = (_, from, chunk) =>
      !(from === 'server' && chunk[0] === 0x41 && chunk.includes('.watch') && ++lost);
    const go = latch();
    const run = async (n, job) => {
      await go.opened;
      // Until a notification has been lost, LISTEN may not be in force.
      await eventually(async () => {
        await job.progress(Date.now());
        expect(lost).toBeGreaterThan(0);
      });
      return n;
    };
    const { jobs, worker: runner } = await bed.start([handler('a', run)], {
      worker: { ...worker, autoStart: false },
      retention: { completed: 0 },
    });
    const { queue } = await bed.start([], {
      listenConnection: proxy.url,
      worker: { autoStart: false, pollInterval: '3s' },
    });
    const [followed, ignored] = await queue.enqueueMany(
      [1, 2].map((payload) => ({ task: 'a', payload })),
    );

    const result = queue.waitFor(followed);
    await watched(1);
    await runner.start();
    go.open();

    expect(await result).toBe(1);
    await eventually(async () => expect(await jobs.findById(ignored.id)).toBeNull());
    await expect(queue.waitFor(ignored)).rejects.toThrow(/deleted by retention/);
  });

  it("hears of a completion in the handler's own transaction, even if it began to wait meanwhile", async () => {
    const db = await bed.dataSource();
    const [locked, commit] = [latch(), latch()];
    const run = (_, job) =>
      db.transaction((manager) =>
        job
          .completeIn(manager, 'mine')
          .then(locked.open)
          .then(() => commit.opened),
      );
    const { queue } = await bed.start([handler('a', run)], { worker });
    const ref = await queue.enqueue('a');
    await locked.opened;

    const seen: string[] = [];
    queue.watch(ref).subscribe(({ state }) => (seen.push(state), commit.open()));

    expect(await queue.waitFor(ref)).toBe('mine');
    expect(seen).toEqual(['running', 'completed']);
  });

  it('serves 10,000 waiters with the connections of one', async () => {
    const runner = await bed.start([handler('a', (n) => n)], {
      worker: { ...worker, autoStart: false },
    });
    const { queue, jobs } = await bed.start([], {
      connection: { connectionString: bed.url, application_name: bed.schema },
      worker: false,
    });
    const refs = await queue.enqueueMany(
      Array.from({ length: 10_000 }, (_, payload) => ({ task: 'a', payload })),
    );

    const results = Promise.all(refs.map((ref) => queue.waitFor(ref)));
    await watched(10_000);
    await runner.worker.start();

    expect(await results).toEqual(refs.map((_, n) => n));
    await completed(jobs, 10_000);
    expect(
      (await bed.sql('select from pg_stat_activity where application_name = $1', [bed.schema]))
        .length,
    ).toBeLessThanOrEqual(5);
  });
});
