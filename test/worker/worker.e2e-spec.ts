import { setTimeout as sleep } from 'node:timers/promises';
import { eventually, latch } from '../support/eventually.js';
import { peak, splitBy, startLedgerWorkers } from '../support/ledger.js';
import { handler } from '../support/queue-app.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { NO_POLLING, completed, many, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const worker = NO_POLLING;

describe('finding work', () => {
  it('runs jobs that were there before it started, by priority across tasks and then in order', async () => {
    const order: string[] = [];
    // Too slow to be claimed ahead, where a job may overtake one that is not claimed yet.
    const handlers = ['a', 'b'].map((task) =>
      handler(task, (n) => sleep(35, order.push(task + n))),
    );
    const app = await bed.start(handlers, {
      worker: { ...worker, concurrency: 1, autoStart: false },
    });
    const priorities = { a1: 0, a2: 10, b1: 5, a3: 4, b2: -1, a4: 0, b3: 5, b4: 20 };
    await app.queue.enqueueMany(
      Object.entries(priorities).map(([[task, payload], priority]) => ({
        task,
        payload,
        priority,
      })),
    );

    await app.worker.start();

    await completed(app.jobs, 8);
    expect(order).toEqual(['b4', 'a2', 'b1', 'b3', 'a3', 'a1', 'a4', 'b2']);
  });

  it('gives the jobs of one claim in the order of the queue, not of the table', async () => {
    const { queue } = await bed.start();
    const places = [4, 2, 5, 1, 3];
    await queue.enqueueMany(
      places.map((place) => ({
        task: 'a',
        payload: place,
        priority: place === 1 ? 1 : 0,
        runAt: new Date(place === 1 ? 9000 : place * 1000),
      })),
    );

    const consumer = queue.consume('a', { size: 10 });
    const { value: batch } = await consumer.next();
    await consumer.return!();

    expect(batch.map(({ payload }) => payload)).toEqual([1, 2, 3, 4, 5]);
  });

  it('starts delayed jobs by a timer, and not before their time', async () => {
    const { jobs } = await bed.start([handler('a', () => {})], { worker });
    const { queue } = await bed.start([], { worker: false });

    const distant = await queue.enqueue('a', 0, { delay: '400d', priority: 9 });
    const refs = [
      await queue.enqueue('a', 1, { delay: 300 }),
      await queue.enqueue('a', 2, { runAt: new Date(Date.now() + 100) }),
    ];

    for (const ref of refs) {
      const { startedAt, runAt } = await reaches(jobs, ref, 'completed');
      expect(+startedAt!).toBeGreaterThanOrEqual(+runAt);
    }
    expect(await jobs.findById(distant.id)).toMatchObject({ state: 'pending', attempt: 0 });
  });

  it('puts an urgent job that came due on a full worker first', async () => {
    const [busy, stuck] = [latch(), latch()];
    const order: string[] = [];
    const run = (name) => busy.opened.then(() => void order.push(name));
    const { queue, jobs } = await bed.start([handler('a', run), handler('b', () => stuck.opened)], {
      worker: { pollInterval: 50, concurrency: 2 },
    });
    bed.defer(stuck.open);
    // With a slot to spare, this claim sees the end of the queue, so the next starts from its head.
    await reaches(jobs, await queue.enqueue('a', 'first'), 'running');
    await reaches(jobs, await queue.enqueue('b'), 'running');

    await queue.enqueueMany([
      { task: 'a', payload: 'urgent', delay: 20, priority: 1 },
      { task: 'a', payload: 'other' },
    ]);
    await eventually(async () =>
      expect(await bed.sql('select from queue.jobs where not due')).toEqual([]),
    );
    busy.open();

    await eventually(() => expect(order).toEqual(['first', 'urgent', 'other']));
  });

  it('runs thousands of jobs that come due at once', async () => {
    const { queue, jobs } = await bed.start([handler('a', () => {})], { worker });

    await queue.enqueueMany(many(4500, 'a', { delay: 200 }));

    await completed(jobs, 4500);
  });

  it('finds by polling a job that nobody announced', async () => {
    const { jobs } = await bed.start([handler('a', () => {})], {
      worker: { pollInterval: 50 },
      listenConnection: false,
    });

    const [ref] = await bed.sql(`select queue.enqueue('a', notify => false) as id`);

    await reaches(jobs, ref, 'completed');
  });

  it('is not held up by a job that somebody has locked', async () => {
    const app = await bed.start([handler('a', () => {}), handler('b', () => {})], {
      worker: { ...worker, autoStart: false },
    });
    const locked = await app.queue.enqueue('a', 0, { priority: 9 });
    await app.queue.enqueueMany([...many(2, 'a'), ...many(2, 'b', { priority: 1 })]);
    const client = await bed.client();
    await client.query(
      bed.inSchema(`begin; select from queue.jobs where id = ${locked.id} for update`),
    );

    await app.worker.start();

    await completed(app.jobs, 4);
  });

  it('runs only the tasks in worker.tasks, and stops and starts again', async () => {
    const app = await bed.start([handler('a', () => {}), handler('b', () => {})], {
      worker: { ...worker, tasks: ['a'] },
    });
    const other = await app.queue.enqueue('b');
    await reaches(app.jobs, await app.queue.enqueue('a'), 'completed');

    await app.worker.stop();
    const waiting = await app.queue.enqueue('a');
    expect([app.worker.isRunning, await bed.sql('select from queue.workers')]).toEqual([false, []]);
    await app.worker.start();

    await reaches(app.jobs, waiting, 'completed');
    expect(await app.jobs.findById(other.id)).toMatchObject({ state: 'pending', attempt: 0 });
  });

  it('makes a bounded number of claims for a burst of 100,000 wake-ups', async () => {
    const proxy = await TcpProxy.start(bed.url);
    bed.defer(() => proxy.close());
    let claims = 0;
    proxy.inspect = (_, from, chunk) =>
      void (claims += Number(from === 'client' && chunk.includes('claim-jobs')));
    const { jobs } = await bed.start([handler('a', () => {})], { connection: proxy.url, worker });
    const client = await bed.client();
    await client.query('set synchronous_commit = off');
    const startedAt = performance.now();

    // The server folds duplicates within a transaction, so each needs a commit of its own.
    await client.query(
      `do $$ begin for n in 1..100000 loop perform pg_notify('${bed.schema}.wake', 'a'); commit; end loop; end $$`,
    );
    const [last] = await bed.sql(`select queue.enqueue('a') as id`);
    await reaches(jobs, last, 'completed');

    // One for each 5 ms window, and one for each burst, which needs a silent window before it.
    expect(claims).toBeGreaterThan(0);
    expect(claims).toBeLessThan((performance.now() - startedAt) / 4 + 10);
    expect(claims).toBeLessThan(10_000);
  });
});

describe('sharing work', () => {
  it('runs 10,000 jobs once each on three processes, within every concurrency limit', async () => {
    const { queue, jobs } = await bed.start([], { worker: false });
    const runsOf = await startLedgerWorkers(bed, {
      tasks: { narrow: { concurrency: 3 }, wide: {} },
      workMs: 2,
    });

    const refs = await queue.enqueueMany([...many(3000, 'narrow'), ...many(7000, 'wide')]);
    await completed(jobs, 10_000, 50_000);

    const runs = await runsOf(10_000);
    expect(new Set(runs.map(({ id }) => id))).toEqual(new Set(refs.map(({ id }) => id)));
    const byProcess = splitBy(runs, 'pid');
    expect(byProcess.map((own) => peak(own))).toEqual([10, 10, 10]);
    expect(byProcess.map((own) => peak(own.filter(({ task }) => task === 'narrow')))).toEqual([
      3, 3, 3,
    ]);
  });
});
