import { eventually } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, reaches, useTestBed } from '../support/test-bed.js';
import { logged, startProxy } from '../support/fault-tools.js';

const bed = useTestBed();

async function startBehindProxy(worker) {
  const proxy = await startProxy(bed);
  const producer = await bed.start([], { worker: false });
  await bed.start([handler('work', () => undefined)], { listenConnection: proxy.url, worker });
  return { proxy, ...producer };
}

it('a listener whose traffic is dropped is noticed and replaced, while polls find jobs', async () => {
  const { proxy, queue, jobs } = await startBehindProxy({ pollInterval: 100 });
  const [deaf] = proxy.links;

  proxy.inspect = (link) => link !== deaf;

  await reaches(jobs, await queue.enqueue('work'), 'completed');
  await eventually(() => expect(bed.logs).toContain('log: Able to listen for notifications again'));
  expect(logged(bed, 'warn')).toEqual([expect.stringMatching(/Cannot listen.*no answer within/)]);
  await eventually(() =>
    expect([...proxy.links].at(-1)!.sent).toContain(`listen "${bed.schema}.wake"`),
  );
});

it('a killed listener backs off, warns once, and claims as soon as it is back', async () => {
  const { proxy, queue, jobs } = await startBehindProxy(NO_POLLING);
  await reaches(jobs, await queue.enqueue('work'), 'completed');

  proxy.mode = 'refuse';
  const cutAt = performance.now();
  proxy.links.forEach((link) => link.cut());
  await eventually(() => expect(proxy.refused).toBeGreaterThanOrEqual(4));
  // Four pauses that double from 100 ms, less their jitter.
  expect(performance.now() - cutAt).toBeGreaterThan(1100);
  const missed = await queue.enqueue('work');
  expect(await jobs.findById(missed.id)).toMatchObject({ state: 'pending' });
  proxy.mode = 'pass';

  await reaches(jobs, missed, 'completed');
  await reaches(jobs, await queue.enqueue('work'), 'completed');
  expect(logged(bed, 'warn')).toEqual([expect.stringContaining('Cannot listen')]);
});

it('an app starts, and polls, while its listener cannot connect', async () => {
  const proxy = await startProxy(bed);
  proxy.mode = 'refuse';
  const producer = await bed.start([], { worker: false });

  await bed.start([handler('work', () => undefined)], {
    listenConnection: proxy.url,
    worker: { pollInterval: 100 },
  });

  await reaches(producer.jobs, await producer.queue.enqueue('work'), 'completed');
  expect(logged(bed, 'warn')).toEqual([expect.stringContaining('Cannot listen')]);
});
