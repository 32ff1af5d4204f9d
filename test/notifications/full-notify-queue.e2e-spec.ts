import { PermanentError } from 'nest-pg-queue';
import { aborted, eventually, latch } from '../support/eventually.js';
import { PostgresServer, ownServerMajor } from '../support/postgres-server.js';
import { handler } from '../support/queue-app.js';
import { useTestBed } from '../support/test-bed.js';

let server: PostgresServer;
beforeAll(async () => {
  server = await PostgresServer.start({ settings: { fsync: false, max_notify_queue_pages: 64 } });
});
const bed = useTestBed(() => server.url);
afterAll(() => server.destroy());

/** Fills the server's queue behind a listener that is stuck in a transaction. */
async function fillQueue() {
  const stuck = await bed.client();
  await stuck.query('listen stuck');
  await stuck.query('begin');
  for (const bytes of [7000, 1]) {
    const flood = async () => {
      for (;;) await bed.sql(`select pg_notify('stuck', repeat('x', $1))`, [bytes]);
    };
    await expect(flood()).rejects.toThrow(/too many notifications/);
  }
}

// Before version 17 the queue is fixed at 8 GB.
const itFrom17 = ownServerMajor() >= 17 ? it : it.skip;

itFrom17('watched jobs run, fail, retry, cancel and are deleted while NOTIFY fails', async () => {
  const [begun, stopped] = [latch(), latch<unknown>()];
  const { queue, jobs, worker } = await bed.start(
    [
      handler('ok', (_, job) => job.progress(1).then(() => 'result')),
      handler('limited', () => 'result', { globalConcurrency: 1 }),
      handler('bad', () => Promise.reject(new PermanentError('its own'))),
      handler('long', (_, job) => (begun.open(), aborted(job.signal).then(stopped.open))),
    ],
    { worker: { autoStart: false, lease: '2s' } },
  );
  const refs = await queue.enqueueMany(['ok', 'limited', 'bad', 'long'].map((task) => ({ task })));
  const ends = Promise.all(refs.map((ref) => queue.waitFor(ref).catch((error) => error.message)));
  await eventually(async () =>
    expect(await bed.sql('select from queue.jobs where watched')).toHaveLength(4),
  );
  await fillQueue();

  await worker.start();
  await begun.opened;
  expect(await queue.cancel(refs[3])).toBe(true);

  expect(await ends).toEqual([
    'result',
    'result',
    expect.stringMatching(/failed: its own/),
    expect.stringMatching(/was cancelled/),
  ]);
  expect(await stopped.opened).toMatchObject({ name: 'JobCancelledError' });
  expect(await jobs.findById(refs[0].id)).toMatchObject({ progress: 1, attempt: 1, errors: [] });
  await worker.stop();
  expect(await jobs.retryMany({ task: 'bad' })).toBe(1);
  expect(await jobs.deleteMany({})).toBe(4);
  expect(bed.logs).toContainEqual(expect.stringMatching(/too many notifications/));
});
