import { setTimeout as sleep } from 'node:timers/promises';
import { eventually, latch } from '../support/eventually.js';
import { slowTest, startProxy, startedIn } from '../support/fault-tools.js';
import { hasFirstRelease, useFirstRelease } from '../support/first-release.js';
import { handler } from '../support/queue-app.js';
import type { Link } from '../support/tcp-proxy.js';
import { NO_POLLING } from '../support/test-bed.js';
import type { TestBed } from '../support/test-bed.js';
import { suspended, tour, workflow } from '../support/workflows.js';

const WORKFLOW_PROCESS = new URL('../support/workflow-process.ts', import.meta.url);
const worker = { ...NO_POLLING, lease: '2s' } as const;
const range = (count) => [...Array(count).keys()];
const heir = workflow('steps', async (_, flow) => [
  await flow.step('a', () => 'heir'),
  await flow.step('b', () => 'heir'),
  await flow.receive('go'),
]);
const children = async (bed: TestBed) =>
  (await bed.sql(`select payload from queue.jobs where task = 'child' order by payload`)).map(
    ({ payload }) => payload,
  );

slowTest('after SIGKILL no recorded step runs again, and a payload has one child', async (bed) => {
  const COUNT = 5000;
  const { queue } = await bed.start([], { worker: false });
  const [inStep, inMap] = [await queue.enqueue('steps'), await queue.enqueue('fan-out', COUNT)];
  await queue.send(inStep, 'go', 'message');
  const child = bed.spawn(WORKFLOW_PROCESS, { worker });
  await startedIn(child, inStep, inMap);
  await eventually(async () => expect(await children(bed)).toHaveLength(2000));

  await child.kill();
  const fanOut = workflow('fan-out', (count, flow) => flow.map('all', 'child', () => range(count)));
  await bed.start([heir, fanOut, handler('child', () => {})], { worker });

  expect(await queue.waitFor(inStep)).toEqual(['first process', 'heir', 'message']);
  expect(await queue.waitFor(inMap)).toEqual({ completed: COUNT, failed: 0 });
  expect(await children(bed)).toEqual(range(COUNT));
});

slowTest('a frozen process that wakes after another took over records nothing', async (bed) => {
  const { queue, jobs } = await bed.start([], { worker: false });
  const [inStep, inMap] = [await queue.enqueue('steps'), await queue.enqueue('fan-out', 10)];
  const child = bed.spawn(WORKFLOW_PROCESS, { worker });
  await startedIn(child, inStep, inMap);

  child.process.kill('SIGSTOP');
  const fanOut = workflow('fan-out', (_, flow) => flow.map('all', 'child', () => ['heir']));
  await bed.start([heir, fanOut], { worker });
  await suspended(jobs, 2);
  child.process.send('finish');
  child.process.kill('SIGCONT');
  await eventually(() => expect(child.reports).toContainEqual({ aborted: inStep.id }));
  await child.kill('SIGTERM');

  await queue.send(inStep, 'go', 'message');
  expect(await queue.waitFor(inStep)).toEqual(['first process', 'heir', 'message']);
  expect(await children(bed)).toEqual(['heir']);
});

slowTest('a shutdown in mid-step and in mid-map spends no attempt', async (bed) => {
  const [inStep, inMap] = [latch(), latch()];
  const run = (hangs: boolean) => (_, flow) => {
    const hang = (reached) => hangs && (reached.open(), sleep(60_000, 0, { signal: flow.signal }));
    return Promise.all([
      flow.step('s', ({ attempt }) => hang(inStep) || attempt),
      flow.map('all', 'child', async function* () {
        yield* range(2001);
        await hang(inMap);
      }),
    ]);
  };
  const once = { maxAttempts: 1 };
  const first = await bed.start([workflow('w', run(true), once)], {
    worker: { ...NO_POLLING, shutdownTimeout: 50 },
  });
  const ref = await first.queue.enqueue('w');
  await Promise.all([inStep.opened, inMap.opened]);

  await first.app.close();
  const { queue } = await bed.start([workflow('w', run(false), once), handler('child', () => {})]);

  expect(await queue.waitFor(ref)).toEqual([1, { completed: 2001, failed: 0 }]);
  expect(await children(bed)).toEqual(range(2001));
});

slowTest('every other reply about workflows is lost, and nothing is done twice', async (bed) => {
  const proxy = await startProxy(bed);
  const { providers, run } = tour({ maxAttempts: 1 });
  await bed.start(providers, { connection: proxy.url, worker: { pollInterval: 50 } });
  const direct = await bed.start([], { worker: false });
  const ABOUT =
    /save-steps|read-steps|take-messages|add-children|look-at-children|read-children|count-ended-children|wake-workflows|cancel-jobs/;
  const asked = new Map<string, number>();
  const doomed = new Set<Link>();
  proxy.inspect = (link, from, chunk) => {
    if (from === 'server') return !doomed.has(link) || (link.cut(), false);
    const [name] = ABOUT.exec(chunk.toString('latin1')) ?? [];
    if (name && asked.set(name, (asked.get(name) ?? 0) + 1).get(name)! % 2) doomed.add(link);
  };

  await run(direct.queue);

  expect([...asked.keys()].sort()).toEqual(ABOUT.source.split('|').sort());
});

slowTest('a write that the network delivers after its repetition undoes nothing', async (bed) => {
  const proxy = await startProxy(bed);
  const [written, delivered] = [latch(), latch()];
  let tries = 0;
  const run = async (_, flow) => {
    await flow.step('flaky', () => ++tries === 1 && Promise.reject(new Error()));
    const mapping = flow.map('all', 'child', () => range(2001));
    await flow.step('hold', () => (written.open(), delivered.opened));
    return mapping;
  };
  const { queue, jobs } = await bed.start([workflow('w', run, { backoff: () => 0 })], {
    connection: proxy.url,
    worker: NO_POLLING,
  });
  // The first of each is held back, and only its sender's side is closed.
  const held = new Map<string, { link: Link; chunks: Buffer[] }>();
  proxy.inspect = (link, from, chunk) => {
    const [name] = /save-steps|add-children/.exec(chunk.toString('latin1')) ?? [];
    if (name && !held.has(name)) held.set(name, { link, chunks: [] });
    const write = [...held.values()].find((it) => it.link === link);
    if (!write) return true;
    if (from === 'server') return false;
    write.chunks.push(chunk);
    if (chunk.subarray(-5).equals(Buffer.from('S\0\0\0\x04')))
      link.client.removeAllListeners('close').destroy();
    return false;
  };
  const ref = await queue.enqueue('w');
  await written.opened;
  await eventually(async () =>
    expect(await bed.sql('select from queue.steps where sealed')).toHaveLength(1),
  );

  for (const { link, chunks } of held.values())
    await new Promise((closed) => link.server.on('close', closed).end(Buffer.concat(chunks)));
  delivered.open();
  await suspended(jobs);
  await bed.start([handler('child', () => {})]);

  expect(await queue.waitFor(ref, { timeout: '20s' })).toEqual({ completed: 2001, failed: 0 });
  expect([held.size, tries]).toEqual([2, 2]);
});

(hasFirstRelease ? describe : describe.skip)('a process of release 0.1.0', () => {
  const released = useFirstRelease();

  slowTest('runs children, whose parent hears of each', async (bed) => {
    const payloads = [{}, { failures: 1 }, {}];
    const run = (_, flow) =>
      flow.map('all', 'child', () => payloads, { onFailure: 'continue', maxAttempts: 1 });
    const { queue } = await bed.start([workflow('w', run)], { worker: NO_POLLING });
    const script = new URL('../support/ledger-worker.ts', import.meta.url);
    await bed.spawn(script, { worker: NO_POLLING }, { tasks: { child: {} } }, released).ready;

    expect(await queue.waitFor(await queue.enqueue('w'))).toEqual({ completed: 2, failed: 1 });
  });
});
