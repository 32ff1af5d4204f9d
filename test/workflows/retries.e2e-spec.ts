import { JobFailedError, PermanentError } from 'nest-pg-queue';
import { catchError } from 'rxjs';
import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { startProxy } from '../support/fault-tools.js';
import type { Link } from '../support/tcp-proxy.js';
import { NO_POLLING, reaches, useTestBed } from '../support/test-bed.js';
import { suspended, workflow } from '../support/workflows.js';

const bed = useTestBed();
const worker = NO_POLLING;

/** Work that fails for good until the outage is over, and lists what it then did. */
class Outage {
  isOver = false;
  readonly done: unknown[] = [];

  readonly work = <Item>(item: Item) => {
    if (!this.isOver) throw new PermanentError('down');
    this.done.push(item);
    return item;
  };
}

describe('one retry of a failed workflow', () => {
  it('redoes all the steps and calls that failed side by side', async () => {
    const outage = new Outage();
    const run = (_, flow) =>
      Promise.all([
        ...[0, 1, 2].map((n) => flow.step('item', () => outage.work(n))),
        flow.call('late', 'child', 3),
      ]);
    const { queue, jobs } = await bed.start([workflow('w', run), handler('child', outage.work)], {
      worker,
    });
    await queue.pause('child');
    const ref = await queue.enqueue('w');
    await reaches(jobs, ref, 'failed');
    await queue.resume('child');
    await queue.waitUntilIdle();

    outage.isOver = true;
    await queue.retry(ref);

    expect(await queue.waitFor(ref)).toEqual([0, 1, 2, 3]);
  });

  it('leaves alone a failure that it had got past', async () => {
    const outage = new Outage();
    const run = async (_, flow) => {
      const branch = await flow.step('best', () => outage.work('best')).catch(() => 'fallback');
      if (flow.attempt === 1 && !outage.isOver) throw new Error('a passing fault');
      return flow.step(branch, () => outage.work(branch));
    };
    const { queue } = await bed.start([workflow('w', run, { backoff: () => 0 })], { worker });
    const ref = await queue.enqueue('w');
    await expect(queue.waitFor(ref)).rejects.toThrow(/"fallback" failed/);

    outage.isOver = true;
    await queue.retry(ref);

    expect(await queue.waitFor(ref)).toBe('fallback');
  });

  it('lets a child workflow go on from its own failed step, with the mended payload', async () => {
    const outage = new Outage();
    let charges = 0;
    const child = async (address, flow) => {
      await flow.step('charge', () => charges++);
      return flow.step('ship', () => outage.work(address));
    };
    const parent = (address, flow) => flow.call('c', 'child', address);
    const { queue } = await bed.start([workflow('w', parent), workflow('child', child)], {
      worker,
    });
    const ref = await queue.enqueue('w', 'nowhere');
    await expect(queue.waitFor(ref)).rejects.toThrow(JobFailedError);

    outage.isOver = true;
    await queue.update(ref, { payload: 'home' });
    await queue.retry(ref);

    expect([await queue.waitFor(ref), charges]).toEqual(['home', 1]);
  });

  it('runs no child twice that has been retried itself, and replaces one that is gone', async () => {
    const outage = new Outage();
    const run = (_, flow) => Promise.all([0, 1, 2, 3].map((n) => flow.call('c', 'child', n)));
    const { queue, jobs } = await bed.start([workflow('w', run)], { worker });
    const ref = await queue.enqueue('w');
    await suspended(jobs);
    await queue.pause('w');
    await bed.start([handler('child', outage.work)], { worker });
    await queue.waitUntilIdle({ task: 'child' });
    await queue.resume('w');
    await reaches(jobs, ref, 'failed');
    const [finished, waiting, gone] = await jobs.find({ parent: ref });

    outage.isOver = true;
    await queue.retry(finished);
    await queue.waitFor(finished);
    await queue.pause('child');
    await queue.retry(waiting);
    await bed.sql('delete from queue.jobs where id = $1', [gone.id]);
    await queue.retry(ref);
    await suspended(jobs);
    await queue.resume('child');

    expect(await queue.waitFor(ref)).toEqual([0, 1, 2, 3]);
    await queue.waitUntilIdle();
    expect(outage.done.sort()).toEqual([0, 1, 2, 3]);
    expect(await jobs.stats()).toMatchObject([{ completed: 4, failed: 0 }, { completed: 1 }]);
  });
});

it('a workflow that loses its job just as it fails does not try the step again', async () => {
  const calls: string[] = [];
  const run = async (_, flow) => {
    const charge = () => {
      if (calls.push('charge') === 1) throw new PermanentError('declined');
    };
    await flow.step('charge', charge).catch(async (error) => {
      await flow.step('undo', () => calls.push('undo'));
      throw error;
    });
  };
  let isFirst = true;
  const takeBack = async (error) => {
    if (isFirst)
      await bed.sql(`update queue.jobs set state = 'pending', claim = claim + 1, attempt = 0`);
    isFirst = false;
    throw error;
  };
  const { queue } = await bed.start([workflow('w', run)], {
    worker: { pollInterval: 50 },
    interceptors: [{ intercept: (_, next) => next.handle().pipe(catchError(takeBack)) }],
  });

  await expect(queue.waitFor(await queue.enqueue('w'))).rejects.toThrow(/declined/);

  expect(calls).toEqual(['charge', 'undo']);
});

it('cancel and retry, over and over, leave each step and child one record', async () => {
  const go = latch();
  const run = async (_, flow) => {
    const mapped = await flow.map('all', 'child', () => [1, 2, 3]);
    return [mapped.completed, await flow.receive('go')];
  };
  const { queue, jobs } = await bed.start([workflow('w', run), handler('child', () => go.opened)], {
    worker: { ...worker, concurrency: 100 },
  });
  const ref = await queue.enqueue('w');
  await queue.send(ref, 'go', 'early');

  for (let round = 0; round < 8; round++) {
    for (let reads = 0; reads < round; reads++) await jobs.findById(ref.id);
    expect([await queue.cancel(ref), await queue.retry(ref)]).toEqual([true, true]);
  }
  go.open();

  expect(await queue.waitFor(ref)).toEqual([3, 'early']);
  await eventually(async () => expect(await jobs.find({ parent: ref })).toHaveLength(3));
});

it('a cancellation that is slow to reach the children spares those of a retry', async () => {
  const proxy = await startProxy(bed);
  const slow = await bed.start([], { connection: proxy.url, worker: false });
  const { queue, jobs } = await bed.start([workflow('w', (_, flow) => flow.call('c', 'child'))], {
    worker,
  });
  const ref = await queue.enqueue('w');
  await suspended(jobs);
  const held = latch<() => void>();
  let sweeping: Link | undefined;
  proxy.inspect = (link, from, chunk) => {
    if (from === 'client' && chunk.includes('find-cancelled-parents')) sweeping = link;
    if (from === 'client' || link !== sweeping) return true;
    proxy.inspect = () => true;
    link.stall();
    held.open(() => (link.client.write(chunk), link.resume()));
    return false;
  };
  const cancelling = slow.queue.cancel(ref);
  const release = await held.opened;

  await eventually(async () => expect(await jobs.find({ state: 'cancelled' })).toHaveLength(2));
  await queue.retry(ref);
  await suspended(jobs);
  release();
  await cancelling;

  expect(await jobs.find({ parent: ref })).toMatchObject([{ state: 'pending' }]);
});
