import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, completed, many, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const TASKS = ['a', 'b', 'c'];

/** Starts three tasks in one pool, once their jobs are there. Gives the tasks in the order of their starts. */
async function startPool(limits, requests, work: () => unknown = () => {}) {
  const order: string[] = [];
  const app = await bed.start(
    TASKS.map((task) => handler(task, () => (order.push(task), work()), { pool: 'p' })),
    { worker: { ...NO_POLLING, autoStart: false, pools: { p: limits } } },
  );
  await app.queue.enqueueMany(requests);
  await app.worker.start();
  return { ...app, order };
}

describe("a pool's limit", () => {
  it('is filled although the first task has fewer jobs than it asked for', async () => {
    const stuck = latch();
    const requests = [...many(1, 'a'), ...many(3, 'b'), ...many(1, 'c')];

    const { order } = await startPool({ globalConcurrency: 5 }, requests, () => stuck.opened);
    bed.defer(stuck.open);

    await eventually(() => expect(order).toHaveLength(5));
  });

  it('goes to the most urgent task', async () => {
    const requests = [...many(10, 'a'), ...many(10, 'b'), ...many(10, 'c', { priority: 10 })];

    const { order, jobs } = await startPool({ rateLimit: { limit: 5, per: 100 } }, requests);

    await completed(jobs, 30);
    expect(order.slice(0, 10)).toEqual(Array(10).fill('c'));
  });

  it('goes round tasks that are equally urgent', async () => {
    const requests = TASKS.flatMap((task) => many(5, task));
    const slowly = () => bed.sql('select pg_sleep(0.04)');

    const { order, jobs } = await startPool({ globalConcurrency: 1 }, requests, slowly);

    await completed(jobs, 15);
    expect(new Set(order.slice(0, 4))).toEqual(new Set(TASKS));
  });
});

it('groups at their rate limits each go on when theirs has room, whatever their backlog', async () => {
  const starts = { old: 0, new: 0 };
  const app = await bed.start(
    [
      handler('a', (_, job) => void starts[job.group]++, {
        perGroup: { rateLimit: { limit: 5, per: 100 } },
      }),
    ],
    { worker: { ...NO_POLLING, autoStart: false } },
  );
  await bed.sql(`insert into queue.jobs (task, payload, bytes, run_at, due, group_key)
    select 'a', '1', 1, now(), true, case when n <= 30000 then 'old' else 'new' end from generate_series(1, 60000) n`);

  await app.worker.start();

  await eventually(() => expect(starts.new).toBeGreaterThanOrEqual(60));
  expect(starts.old).toBeGreaterThanOrEqual(40);
});
