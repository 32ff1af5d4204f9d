import { eventually } from '../support/eventually.js';
import { reaches } from '../support/test-bed.js';
import { WORKER_PROCESS, slowTest, startProxy, startedIn } from '../support/fault-tools.js';

slowTest('on SIGTERM jobs finish with their providers alive, and none is claimed', async (bed) => {
  const { queue, jobs } = await bed.start([], { worker: false });
  const running = await queue.enqueue('follow-up');
  const child = bed.spawn(WORKER_PROCESS);
  await startedIn(child, running);

  child.process.kill('SIGTERM');
  await eventually(() => expect(child.reports).toContainEqual({ signalled: true }));
  await queue.enqueue('quick');
  child.process.send('finish');
  await child.exited;

  expect(await jobs.findById(running.id)).toMatchObject({
    state: 'completed',
    result: { destroyed: false },
  });
  expect(await bed.sql(`select state, claim from queue.jobs where task = 'quick'`)).toEqual([
    { state: 'pending', claim: 0 },
    { state: 'pending', claim: 0 },
  ]);
  expect(await bed.sql('select from queue.workers')).toEqual([]);
});

slowTest('at shutdownTimeout jobs are aborted and refunded, and the process ends', async (bed) => {
  const { queue, jobs } = await bed.start([], { worker: false });
  const refs = await queue.enqueueMany([
    { task: 'await-abort', maxAttempts: 1 },
    { task: 'hold', maxAttempts: 1 },
  ]);
  const child = bed.spawn(WORKER_PROCESS, { worker: { shutdownTimeout: 200 } });
  await startedIn(child, ...refs);

  child.process.send('close');

  expect(await child.exited).toEqual({ code: 0, signal: null });
  expect(child.reports).toContainEqual({ aborted: 'PgQueueError' });
  expect(child.output).toContain('Aborting 2 running handlers at shutdownTimeout');
  for (const { id } of refs) {
    expect(await jobs.findById(id)).toMatchObject({ state: 'pending', attempt: 0, errors: [] });
  }
});

slowTest('the process ends though the database hangs, and its job is rescued', async (bed) => {
  const { queue, jobs, worker } = await bed.start([], { worker: { autoStart: false } });
  const proxy = await startProxy(bed);
  const ref = await queue.enqueue('hold');
  const child = bed.spawn(WORKER_PROCESS, { connection: proxy.url });
  await startedIn(child, ref);

  proxy.mode = 'stall';
  proxy.inspect = () => false;
  child.process.send('finish');
  child.process.send('close');

  expect(await child.exited).toEqual({ code: 0, signal: null });
  expect(child.output).toContain('outcomes that could not be recorded');
  await worker.start();
  expect(await reaches(jobs, ref, 'pending')).toMatchObject({ attempt: 0 });
});

slowTest('an app that closes as soon as it has started leaves no worker behind', async (bed) => {
  const proxy = await startProxy(bed);
  let registering = false;
  proxy.inspect = (link, from, chunk) => {
    if (from === 'server' || !chunk.includes('register-worker')) return;
    registering = true;
    link.stall();
    setTimeout(() => link.resume(), 300);
  };
  const { app } = await bed.start([], { connection: proxy.url });
  await eventually(() => expect(registering).toBe(true));

  await app.close();

  expect(await bed.sql('select from queue.workers')).toEqual([]);
});

slowTest('cancel aborts a job that runs in another process', async (bed) => {
  const { queue, jobs } = await bed.start([], { worker: false });
  const ref = await queue.enqueue('await-abort');
  const child = bed.spawn(WORKER_PROCESS);
  await startedIn(child, ref);

  expect(await queue.cancel(ref)).toBe(true);

  await eventually(() => expect(child.reports).toContainEqual({ aborted: 'JobCancelledError' }));
  await child.kill('SIGTERM');
  expect(await jobs.findById(ref.id)).toMatchObject({ state: 'cancelled', errors: [] });
});
