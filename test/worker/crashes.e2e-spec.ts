import { setTimeout as sleep } from 'node:timers/promises';
import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, reaches } from '../support/test-bed.js';
import {
  WORKER_PROCESS,
  judged,
  slowTest,
  startProxy,
  startedIn,
  useOwnServer,
} from '../support/fault-tools.js';

const own = useOwnServer();

slowTest('a handler that blocks the event loop for 30 s keeps its job', async (bed) => {
  const { queue, jobs, worker } = await bed.start([handler('block', () => 'thief')], {
    worker: { autoStart: false },
  });
  const ref = await queue.enqueue('block', 30_000);
  const child = bed.spawn(WORKER_PROCESS);
  await startedIn(child, ref);

  await worker.start();
  await judged(bed);

  const job = await eventually(() => reaches(jobs, ref, 'completed'), 40_000);
  expect(job).toMatchObject({ result: 'child', attempt: 1 });
  expect(child.output).not.toContain('silent for too long');
});

slowTest('a job that kills its process fails after 5 crashes, and spares others', async (bed) => {
  const { queue, jobs } = await bed.start();
  const [before, fatal, after] = await queue.enqueueMany(
    [false, true, false].map((fatal) => ({ task: 'risky', payload: { fatal } })),
  );
  // With slow outcomes, the next crash could overtake the news that a bystander was innocent.
  const proxy = await startProxy(bed);
  proxy.inspect = (link, from, chunk) => {
    if (from === 'server' || !chunk.includes('complete-jobs')) return true;
    setTimeout(() => link.server.writable && link.server.write(chunk), 300);
    return false;
  };

  let crashes = 0;
  while ((await jobs.findById(fatal.id))!.state === 'pending') {
    const child = bed.spawn(WORKER_PROCESS, { connection: proxy.url });
    expect(await child.exited).toMatchObject({ signal: 'SIGKILL' });
    crashes++;
    await eventually(async () => {
      const dead = await bed.sql(
        `update queue.workers set heartbeat_at = now() - interval '5s' where pid = $1 returning 1`,
        [child.process.pid],
      );
      expect(dead).toEqual([]);
    });
  }

  expect(crashes).toBe(5);
  expect(await jobs.findById(fatal.id)).toMatchObject({
    state: 'failed',
    errors: [{ message: expect.stringContaining('crashed 5 times') }],
  });
  await bed.start([handler('risky', () => undefined)]);
  for (const ref of [before, after]) {
    expect(await reaches(jobs, ref, 'completed')).toMatchObject({ attempt: 1, errors: [] });
  }
});

slowTest("a killed worker's job starts elsewhere in 10 s, with no attempt spent", async (bed) => {
  const restarted = latch<number>();
  const { queue, jobs, worker } = await bed.start(
    [handler('hold', () => restarted.open(performance.now()))],
    { worker: { ...NO_POLLING, autoStart: false } },
  );
  const ref = await queue.enqueue('hold', null, { maxAttempts: 1 });
  const child = bed.spawn(WORKER_PROCESS);
  await startedIn(child, ref);
  await worker.start();

  await child.kill('SIGKILL');
  const killedAt = performance.now();

  expect(await reaches(jobs, ref, 'completed')).toMatchObject({ attempt: 1, errors: [] });
  expect((await restarted.opened) - killedAt).toBeLessThan(10_000);
});

slowTest('a worker that thaws after its lease is aborted and fenced, and goes on', async (bed) => {
  const tasks = ['hold', 'await-abort', 'complete-in'];
  const finish = latch<string>();
  const taken: string[] = [];
  const takeOver = (_, job) => (taken.push(job.id), finish.opened);
  const { queue, jobs, worker } = await bed.start(
    tasks.map((task) => handler(task, takeOver)),
    { worker: { autoStart: false } },
  );
  bed.defer(() => finish.open('parent'));
  const refs = await queue.enqueueMany(tasks.map((task) => ({ task })));
  const child = bed.spawn(WORKER_PROCESS, { worker: { lease: '2s' } }, { url: bed.url });
  await startedIn(child, ...refs);

  child.process.kill('SIGSTOP');
  await worker.start();
  await eventually(() => expect(taken).toHaveLength(3), 40_000);
  child.process.send('finish');
  child.process.kill('SIGCONT');

  await eventually(() => {
    expect(child.reports).toContainEqual({ aborted: 'JobLostError' });
    expect(child.reports).toContainEqual({ refused: 'JobLostError' });
  });
  await reaches(jobs, await queue.enqueue('quick'), 'completed');
  // Its shutdown writes whatever outcomes it still has.
  await child.kill('SIGTERM');
  for (const { id } of refs) expect(await jobs.findById(id)).toMatchObject({ state: 'running' });
  finish.open('parent');
  for (const ref of refs) {
    expect(await reaches(jobs, ref, 'completed')).toMatchObject({ result: 'parent', attempt: 1 });
  }
});

slowTest(
  "restarts of PostgreSQL under load lose no job, and take none from a live worker's hands",
  async (bed) => {
    const { queue, jobs } = await bed.start([handler('quick', () => sleep(5))]);
    const proxy = await startProxy(bed);
    const held = await queue.enqueue('hold');
    const child = bed.spawn(WORKER_PROCESS, { connection: proxy.url });
    await startedIn(child, held);
    const accepted: string[] = [];
    let producing = true;
    bed.defer(() => (producing = false));
    const production = (async () => {
      while (producing) {
        await queue.enqueue('quick').then(
          ({ id }) => accepted.push(id),
          (error) => expect(error.name).toMatch(/^(Unreachable|EnqueueUncertain)Error$/),
        );
        await sleep(20);
      }
    })();

    for (const mode of ['fast', 'immediate'] as const) {
      await judged(bed);
      await own.server.stop(mode);
      proxy.mode = 'refuse';
      // Long enough for every heartbeat to look stale. The child is the last to return.
      await sleep(4000);
      await own.server.resume();
      await reaches(jobs, await eventually(() => queue.enqueue('quick')), 'completed');
      await sleep(1000);
      proxy.mode = 'pass';
    }
    await judged(bed);
    producing = false;
    await production;
    child.process.send('finish');

    await reaches(jobs, held, 'completed');
    expect(child.reports).toEqual([{ started: held.id }]);
    await eventually(async () => {
      const done = await bed.sql(
        `select from queue.jobs where id = any ($1) and state = 'completed'`,
        [accepted],
      );
      expect(done.length).toBe(accepted.length);
    });
    expect(accepted.length).toBeGreaterThan(0);
    expect(child.process.exitCode).toBeNull();
  },
  () => own.server.url,
);
