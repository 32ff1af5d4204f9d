import { InvalidOptionError, WaitTimeoutError } from 'nest-pg-queue';
import { Holding } from '../support/holding.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, many, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const worker = { ...NO_POLLING, shutdownTimeout: 100, pools: { video: {} } };
const operator = () => bed.start([], { worker: false });

it("waits for another app's jobs, and for those that they enqueue", async () => {
  const { queue, jobs } = await operator();
  const chain = (left) => left > 0 && queue.enqueue('a', left - 1);
  await queue.enqueueMany(many(4, 'a'));

  const idle = queue.waitUntilIdle();
  await bed.start([handler('a', chain)], { worker });
  await idle;

  expect(await jobs.stats()).toMatchObject([{ pending: 0, running: 0, completed: 10 }]);
});

it('waits only for the task or the pool that is named, while its job runs', async () => {
  const slow = new Holding();
  await bed.start([slow.handler('a', { pool: 'video' })], { worker });
  const { queue } = await operator();
  await queue.enqueueMany([{ task: 'a' }, { task: 'unserved' }]);
  await slow.runs(1);

  await queue.waitUntilIdle({ task: 'b' });
  await queue.waitUntilIdle({ task: 'unserved', pool: 'video' });
  for (const options of [{ task: 'a' }, { pool: 'video' }, { task: ['b', 'a'] }]) {
    await expect(queue.waitUntilIdle({ ...options, timeout: 50 })).rejects.toThrow(
      WaitTimeoutError,
    );
  }
  slow.letGo();
  await queue.waitUntilIdle({ task: 'a' });
  await queue.waitUntilIdle({ pool: 'video' });
  await expect(queue.waitUntilIdle({ timeout: 50 })).rejects.toThrow('idle within 50 ms');
});

it('counts a delayed job only once its time has come', async () => {
  const { queue } = await operator();
  await queue.enqueue('a', null, { delay: '1h' });
  await queue.waitUntilIdle();

  await bed.sql('update queue.jobs set run_at = now()');

  await expect(queue.waitUntilIdle({ timeout: 50 })).rejects.toThrow(WaitTimeoutError);
});

it('gives up at a signal, and at shutdown', async () => {
  const { app, queue } = await operator();
  await queue.enqueue('a');
  const controller = new AbortController();
  const [signalled, plain] = [{ signal: controller.signal }, {}].map((options) =>
    queue.waitUntilIdle(options).catch((error) => error),
  );

  controller.abort('enough');
  expect(await signalled).toBe('enough');
  await expect(queue.waitUntilIdle({ signal: controller.signal })).rejects.toBe('enough');

  await app.close();
  expect((await plain).message).toMatch('shutting down');
  await expect(queue.waitUntilIdle()).rejects.toThrow('shutting down');
  expect(bed.logs).toEqual([]);
});

it("keeps its timeout while the pool's tasks cannot be read", async () => {
  const { queue } = await bed.start([], { worker });
  const client = await bed.client();
  await client.query(bed.inSchema('begin; lock queue.controls'));

  await expect(queue.waitUntilIdle({ pool: 'video', timeout: 50 })).rejects.toThrow(
    WaitTimeoutError,
  );
});

it('refuses an unknown pool and bad options', async () => {
  const { queue } = await operator();

  for (const options of [{ pool: 'video' }, { tasks: 'a' }, { task: '' }, { timeout: 'soon' }]) {
    await expect(queue.waitUntilIdle(options as never)).rejects.toThrow(InvalidOptionError);
  }
});
