import { once } from 'node:events';
import { EnqueueUncertainError } from 'nest-pg-queue';
import pg from 'pg';
import { eventually } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import type { Link, TcpProxy } from '../support/tcp-proxy.js';
import { NO_POLLING, completed, reaches } from '../support/test-bed.js';
import { slowTest, startProxy } from '../support/fault-tools.js';

/** The next statement of this name reaches the server, and its reply never comes back. */
function loseReply(proxy: TcpProxy, statement: string, how: 'cut' | 'silence') {
  const loss = { happened: false };
  let victim: Link | undefined;
  proxy.inspect = (link, from, chunk) => {
    if (from === 'client' && chunk.includes(statement)) victim ??= link;
    if (from === 'client' || link !== victim) return true;
    // Only a statement that has committed is followed by "ready for query".
    if (chunk.includes('Z\0\0\0\x05')) {
      loss.happened = true;
      if (how === 'cut') link.cut();
    }
    return false;
  };
  return loss;
}

for (const how of ['cut', 'silence'] as const) {
  slowTest(`a claim whose reply is lost (${how}) leaves no job running`, async (bed) => {
    const proxy = await startProxy(bed);
    let runs = 0;
    const { queue, jobs, worker } = await bed.start([handler('work', () => ++runs)], {
      connection: proxy.url,
      worker: { ...NO_POLLING, autoStart: false },
    });
    const ref = await queue.enqueue('work', null, { maxAttempts: 1 });
    loseReply(proxy, 'claim-jobs', how);

    await worker.start();

    expect(await reaches(jobs, ref, 'completed')).toMatchObject({ result: 1, attempt: 1 });
    // Claimed, given back, and claimed again.
    expect(await bed.sql('select claim from queue.jobs')).toEqual([{ claim: 3 }]);
  });

  slowTest(`an enqueue whose reply is lost (${how}) says so, and is not doubled`, async (bed) => {
    const proxy = await startProxy(bed);
    const { queue } = await bed.start([], { connection: proxy.url, worker: false });
    loseReply(proxy, 'insert-jobs', how);

    await expect(queue.enqueue('work', 'lost')).rejects.toThrow(EnqueueUncertainError);
    await queue.enqueue('work', 'next');

    expect(await bed.sql('select payload from queue.jobs order by id')).toEqual([
      { payload: 'lost' },
      { payload: 'next' },
    ]);
  });
}

// Without the pipeline mode of a recent `pg`, the wake-up follows the reply.
const pipelinedTest =
  'pipeline' in new pg.Client() ? slowTest : (it.skip as unknown as typeof slowTest);

pipelinedTest('an idle producer wakes workers without waiting for its own reply', async (bed) => {
  const proxy = await startProxy(bed);
  const { queue } = await bed.start([], { connection: proxy.url, worker: false });
  const { jobs } = await bed.start([handler('work', () => undefined)], { worker: NO_POLLING });
  await eventually(async () =>
    expect(await bed.sql('select from queue.workers where lock_key is not null')).toHaveLength(1),
  );
  const replies: (() => void)[] = [];
  proxy.inspect = (link, from, chunk) =>
    from === 'client' ||
    !link.sent.includes('insert-jobs') ||
    !replies.push(() => link.client.write(chunk));

  const enqueued = queue.enqueue('work');
  await completed(jobs, 1);

  proxy.inspect = () => true;
  replies.forEach((deliver) => deliver());
  expect(await enqueued).toEqual({ id: '1', created: true });
});

slowTest('an enqueue that was answered stands, though its wake-up fails', async (bed) => {
  const proxy = await startProxy(bed);
  const { queue } = await bed.start([], { connection: proxy.url, worker: false });
  let cuts = 0;
  proxy.inspect = (link, from, chunk) => {
    if (from === 'client' || !link.sent.includes('insert-jobs')) return true;
    const ready = chunk.indexOf('Z\0\0\0\x05');
    if (ready >= 0 && cuts++ === 0) link.client.end(chunk.subarray(0, ready + 6));
    return cuts === 0;
  };

  expect(await queue.enqueue('work')).toEqual({ id: '1', created: true });
  expect(cuts).toBeGreaterThan(0);
});

slowTest('a connection that was cut while idle costs no enqueue', async (bed) => {
  const proxy = await startProxy(bed);
  const { queue } = await bed.start([], { connection: proxy.url, worker: false, poolSize: 2 });
  await queue.pause('work');
  // The proxy's end closes only when the queue has seen the cut and closed its own.
  await Promise.all([...proxy.links].map(({ client }) => once(client.end(), 'close')));

  await Promise.all([queue.enqueue('work'), queue.resume('work'), queue.pause('other')]);

  expect(await bed.sql('select from queue.jobs')).toHaveLength(1);
});

slowTest('a claim that arrives after it was given up takes nothing', async (bed) => {
  const proxy = await startProxy(bed);
  const { queue, jobs, worker } = await bed.start([handler('work', () => undefined)], {
    connection: proxy.url,
    worker: { ...NO_POLLING, autoStart: false },
  });
  const first = await queue.enqueue('work');
  let deliver: (() => Promise<unknown>) | undefined;
  proxy.inspect = (link, from, chunk) => {
    if (deliver || from === 'server' || !chunk.includes('claim-jobs')) return true;
    // The client sees the connection end, while the server's half stays open.
    link.client.removeAllListeners('close').destroy();
    deliver = () => new Promise((answered) => link.server.once('data', answered).write(chunk));
    return false;
  };
  await worker.start();
  await reaches(jobs, first, 'completed');
  await bed.sql(`insert into queue.jobs (task, payload, run_at, due, bytes)
    values ('work', 'null', now(), true, 4)`);

  await deliver!();

  await eventually(async () =>
    expect(await bed.sql(`select from queue.jobs where state = 'running'`)).toEqual([]),
  );
});

for (const [statement, fails] of [
  ['complete-jobs', false],
  ['settle-jobs', true],
] as const) {
  slowTest(`an outcome whose reply is lost (${statement}) counts once`, async (bed) => {
    const proxy = await startProxy(bed);
    const run = () => (fails ? Promise.reject(new Error('no')) : 'done');
    const { queue, jobs } = await bed.start([handler('work', run, { maxAttempts: 1 })], {
      connection: proxy.url,
    });
    const events: string[] = [];
    queue.events$.subscribe(({ type }) => events.push(type));
    const loss = loseReply(proxy, statement, 'cut');

    const { id } = await queue.enqueue('work');

    await eventually(() => expect(events).toEqual(['started', fails ? 'failed' : 'completed']));
    expect(loss.happened).toBe(true);
    expect((await jobs.findById(id))!.errors).toHaveLength(fails ? 1 : 0);
  });
}

slowTest('a rescue that gets no answer is made again', async (bed) => {
  const proxy = await startProxy(bed);
  const { jobs } = await bed.start([], { connection: proxy.url });
  let dropped = 0;
  proxy.inspect = (_, from, chunk) =>
    from === 'server' || !chunk.includes('rescue-jobs') || dropped++ > 0;

  const [ref] = await bed.sql(`
    with gone as (insert into queue.workers (host, pid, lease, dead) values ('', 0, '1s', true) returning id)
    insert into queue.jobs (task, payload, run_at, due, bytes, state, attempt, worker_id)
    select 'work', 'null', now(), true, 4, 'running', 1, id from gone returning id`);

  await eventually(() => reaches(jobs, ref, 'pending'), 30_000);
  expect(dropped).toBeGreaterThan(1);
});

slowTest('when one connection falls silent, the idle ones are replaced too', async (bed) => {
  const proxy = await startProxy(bed);
  const { queue, jobs } = await bed.start([], { connection: proxy.url, worker: false });
  await Promise.all([jobs.stats(), jobs.stats(), queue.pause('a'), queue.pause('b')]);
  const old = new Set(proxy.links);
  expect(old.size).toBeGreaterThan(1);

  // As after a failover, or when a firewall has forgotten them.
  proxy.inspect = (link) => !old.has(link);

  await expect(queue.enqueue('work')).rejects.toThrow(EnqueueUncertainError);
  await expect(queue.enqueue('work')).resolves.toMatchObject({ created: true });
});
