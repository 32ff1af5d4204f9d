import { PermanentError } from 'nest-pg-queue';
import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, reaches, useTestBed } from '../support/test-bed.js';
import { suspended, workflow } from '../support/workflows.js';

const bed = useTestBed();
const worker = NO_POLLING;

describe('a workflow', () => {
  it('keeps its priority and its pool when it is woken', async () => {
    const order: number[] = [];
    const run = async (n, flow) => order.push(await flow.receive('go').then(() => n));
    const { queue, jobs } = await bed.start(
      [workflow('w', run, { pool: 'flows' }), handler('other', () => {})],
      {
        worker: { ...worker, pools: { flows: { concurrency: 1 } } },
      },
    );
    const refs = await queue.enqueueMany(
      [1, 3, 2].map((n) => ({ task: 'w', payload: n, priority: n })),
    );
    await suspended(jobs, 3);

    await queue.pause({ pool: 'flows' });
    for (const ref of refs) await queue.send(ref, 'go');
    await queue.waitFor(await queue.enqueue('other'));
    await eventually(async () =>
      expect(await jobs.find({ task: 'w', phase: 'due' })).toHaveLength(3),
    );
    await queue.resume({ pool: 'flows' });

    await queue.waitFor(refs[0]);
    expect(order).toEqual([3, 2, 1]);
  });

  it('is started by cron, with steps of its own at each tick', async () => {
    const keys: string[] = [];
    const run = async (_, flow) => {
      await flow.step('tick', ({ key }) => keys.push(key));
      await flow.receive('never');
    };
    await bed.start([workflow('w', run, { cron: '* * * * * *' })], { worker });

    await eventually(() => expect(new Set(keys).size).toBeGreaterThan(1));
  });

  it('spends a start of its rate limit on each stretch, and emits retrying for a wait', async () => {
    const rateLimit = { limit: 2, per: '1h' } as const;
    const { queue, jobs } = await bed.start(
      [workflow('w', (_, flow) => flow.receive('go'), { rateLimit }), handler('other', () => {})],
      { worker },
    );
    const events: string[] = [];
    queue.events$.subscribe(({ type, job }) => job.task === 'w' && events.push(type));
    const first = await queue.enqueue('w');
    await suspended(jobs);
    expect((await jobs.findById(first.id))?.runAt.getUTCFullYear()).toBe(9999);
    await queue.send(first, 'go');
    await queue.waitFor(first);

    const second = await queue.enqueue('w', null, { priority: 1 });
    await queue.waitFor(await queue.enqueue('other'));

    expect(await jobs.findById(second.id)).toMatchObject({ startedAt: null });
    expect(events).toEqual(['started', 'retrying', 'started', 'completed']);
  });

  it('that fails leaves its children, and takes the result of one that was retried only when it is retried too', async () => {
    let down = true;
    const child = () => (down ? Promise.reject(new PermanentError()) : 'done');
    const run = (_, flow) => Promise.all([flow.call('a', 'child'), flow.call('b', 'unserved')]);
    const { queue, jobs } = await bed.start([workflow('w', run), handler('child', child)], {
      worker,
    });
    const ref = await queue.enqueue('w');
    await reaches(jobs, ref, 'failed');
    const [failed] = await jobs.find({ task: 'child' });

    down = false;
    await queue.retry(failed.id);
    await reaches(jobs, failed, 'completed');
    expect(await jobs.findById(ref.id)).toMatchObject({ state: 'failed' });
    await queue.retry(ref);

    await eventually(async () =>
      expect((await jobs.steps(ref.id))[0]).toMatchObject({ state: 'completed', result: 'done' }),
    );
    expect(await jobs.find({ task: 'child' })).toHaveLength(1);
    expect(await jobs.find({ task: 'unserved' })).toMatchObject([{ state: 'pending' }]);
  });
});

it('the loser of a race goes on: a receive takes its message, and a step is waited for', async () => {
  const [raced, release] = [latch(), latch()];
  const run = async (_, flow) => {
    await Promise.race([flow.receive('m'), flow.sleep('nap', 0)]);
    await flow.step('send', async () => {
      await queue.send(flow.id, 'm', 1);
      await queue.send(flow.id, 'm', 2);
      await eventually(async () => expect((await jobs.steps(flow.id))[0].state).toBe('completed'));
    });
    const next = await flow.receive('m');
    await Promise.race([flow.step('slow', () => release.opened), flow.sleep('deadline', 0)]);
    raced.open();
    return next;
  };
  const { queue, jobs } = await bed.start([workflow('w', run), handler('other', () => {})], {
    worker,
  });
  const ref = await queue.enqueue('w');
  await raced.opened;
  await queue.waitFor(await queue.enqueue('other'));
  expect(await jobs.findById(ref.id)).toMatchObject({ state: 'running' });

  release.open();

  expect(await queue.waitFor(ref)).toBe(2);
});

it('a message under REPEATABLE READ fails with 40001 if its key is newer than the snapshot', async () => {
  const { queue } = await bed.start([], { worker: false });
  const ref = await queue.enqueue('w');
  const transaction = await bed.client();
  await transaction.query('begin isolation level repeatable read; select 1');
  await queue.send(ref, 'm', 1, { key: 'k' });

  expect(await queue.send(await queue.enqueue('w'), 'm', 1, { transaction })).toBe(false);
  await expect(queue.send(ref, 'm', 1, { transaction, key: 'k' })).rejects.toMatchObject({
    code: '40001',
  });
});
