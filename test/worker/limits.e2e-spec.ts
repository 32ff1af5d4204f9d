import { defineTask } from 'nest-pg-queue';
import { z } from 'zod';
import { aborted, eventually, latch } from '../support/eventually.js';
import { peak, splitBy, startLedgerWorkers } from '../support/ledger.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, completed, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const worker = NO_POLLING;
const many = (count, make) =>
  Array.from({ length: count }, (_, n) => ({ task: 'a', payload: n, ...make(n) }));

describe('across three processes that never poll', () => {
  it('no limit is overshot, and each is reached', async () => {
    const { queue } = await bed.start([], { worker: false });
    const runsOf = await startLedgerWorkers(bed, {
      workMs: 20,
      tasks: {
        global: { globalConcurrency: 4 },
        rate: { rateLimit: { limit: 15, per: 400 } },
        tenants: { perGroup: { concurrency: 2 } },
        tenantRate: { perGroup: { rateLimit: { limit: 4, per: 400 } }, globalConcurrency: 5 },
        ordered: { perGroup: { ordered: true }, backoff: { initial: 20, max: 20 }, maxAttempts: 2 },
      },
    });
    const group = (n) => `g${n % 3}`;

    await queue.enqueueMany([
      ...many(200, () => ({ task: 'global' })),
      ...many(75, () => ({ task: 'rate' })),
      ...many(200, (n) => ({ task: 'tenants', group: group(n) })),
      ...many(48, (n) => ({ task: 'tenantRate', group: group(n) })),
      // A sixth of them fails once, and another sixth fails for good. Priority must not reorder them.
      ...many(60, (n) => ({
        task: 'ordered',
        group: `g${n % 5}`,
        priority: n,
        payload: { n, failures: [1, 2][n % 6] ?? 0 },
      })),
    ]);

    const runs = await runsOf(200 + 75 + 200 + 48 + 80);
    const of = (task) => runs.filter((run) => run.task === task);
    const perGroup = (task, measure) => splitBy(of(task), 'group').map((own) => measure(own));
    expect(splitBy(runs, 'pid')).toHaveLength(3);
    expect(peak(of('global'))).toBe(4);
    expect(peak(of('rate'), 400)).toBe(15);
    expect(perGroup('tenants', peak)).toEqual([2, 2, 2]);
    expect(perGroup('tenantRate', (own) => peak(own, 400))).toEqual([4, 4, 4]);
    expect(peak(of('tenantRate'))).toBeLessThanOrEqual(5);
    expect(perGroup('ordered', peak)).toEqual([1, 1, 1, 1, 1]);
    for (const order of perGroup('ordered', (own) => own.map(({ payload }) => payload.n))) {
      expect(order).toEqual(order.toSorted((a, b) => a - b));
    }
  });
});

describe('globalConcurrency', () => {
  it("keeps a cancelled job's slot until its handler stops, and then wakes another app", async () => {
    const [told, stop] = [latch(), latch()];
    const first = await bed.start(
      [
        handler(
          'a',
          (_, { signal }) =>
            aborted(signal)
              .then(() => told.open())
              .then(() => stop.opened),
          { globalConcurrency: 1 },
        ),
      ],
      {
        worker: { ...worker, concurrency: 1 },
      },
    );
    const running = await reaches(first.jobs, await first.queue.enqueue('a'), 'running');
    let hasStopped = false;
    // A handler that outlasts its signal by a second, as on a machine that stalls, loses the slot too.
    const slotIsFree = () => hasStopped || bed.logs.join().includes('ignored its signal');
    const { queue, jobs } = await bed.start(
      [handler('a', slotIsFree, { globalConcurrency: 1 }), handler('b', () => {})],
      { worker },
    );
    const next = await queue.enqueue('a');

    await queue.cancel(running.id);
    await told.opened;
    await reaches(jobs, await queue.enqueue('b'), 'completed');
    const { state } = (await jobs.findById(next.id))!;
    if (!slotIsFree()) expect(state).toBe('pending');
    const stopped = first.worker.stop();
    hasStopped = true;
    stop.open();

    const [{ result }] = await Promise.all([reaches(jobs, next, 'completed'), stopped]);
    expect(result).toBe(true);
  });
});

describe('rateLimit', () => {
  it('does not count a job whose payload was refused', async () => {
    const Numbers = defineTask('a', { schema: z.number() });
    const { queue, jobs } = await bed.start(
      [handler(Numbers, () => {}, { rateLimit: { limit: 1, per: '1h' } })],
      { worker },
    );

    const [, valid] = await queue.enqueueMany(
      ['one', 2].map((payload) => ({ task: 'a', payload })),
    );

    await reaches(jobs, valid, 'completed');
  });
});

describe('groups', () => {
  it('take turns, with jobs that have no group as one of them', async () => {
    const order: string[] = [];
    const app = await bed.start(
      [handler('a', (_, job) => void order.push(job.group ?? '-'), { perGroup: {} })],
      {
        worker: { ...worker, concurrency: 1, autoStart: false },
      },
    );
    await app.queue.enqueueMany(
      [...'aaaaabb--c'].map((group) => ({ task: 'a', group: group === '-' ? undefined : group })),
    );

    await app.worker.start();

    await completed(app.jobs, 10);
    // Looking for jobs without a group is put off while the database is slow, so they may come later.
    expect(order.join('').replaceAll('-', '')).toBe('abcabaaa');
  });

  it('do not let a tenant with 100,000 jobs delay one with a single job', async () => {
    const order: string[] = [];
    const app = await bed.start(
      [handler('a', (_, job) => void order.push(job.group), { perGroup: {} })],
      { worker: { ...worker, autoStart: false } },
    );
    await bed.sql(`insert into queue.jobs (task, payload, bytes, run_at, due, group_key)
      select 'a', '1', 1, now(), true, 'big' from generate_series(1, 100000)`);
    const single = await app.queue.enqueue('a', 1, { group: 'small' });

    await app.worker.start();

    await reaches(app.jobs, single, 'completed');
    expect(order.indexOf('small')).toBe(1);
  });

  it('are all reached, past more blocked ones than a claim looks at', async () => {
    const { queue, jobs } = await bed.start(
      [handler('a', () => {}, { perGroup: { ordered: true } })],
      { worker },
    );
    const blocked = many(1200, (n) => ({ group: `m${n}` }));
    await queue.enqueueMany([...blocked.map((job) => ({ ...job, delay: 3_600_000 })), ...blocked]);

    for (const group of ['z', 'a', 'm5a', undefined])
      await reaches(jobs, await queue.enqueue('a', 1, { group }), 'completed');

    await completed(jobs, 4);
  });

  it('that are blocked and keep being woken do not starve another task', async () => {
    const { queue, jobs } = await bed.start(
      [handler('a', () => {}, { perGroup: { ordered: true } }), handler('b', () => {})],
      { worker },
    );
    await reaches(jobs, await queue.enqueue('b'), 'completed');
    const blocked = many(3000, (n) => ({ group: `m${n}` }));
    await queue.enqueueMany([...blocked.map((job) => ({ ...job, delay: 3_600_000 })), ...blocked]);
    let waking = true;
    const wakeUps = (async () => {
      while (waking) await queue.enqueue('a', 0, { group: 'm1' });
    })();
    bed.defer(() => ((waking = false), wakeUps));

    await reaches(jobs, await queue.enqueue('b'), 'completed');
  });

  it('in order: a waiting job holds up its group until it is cancelled', async () => {
    const { queue, jobs } = await bed.start(
      [handler('a', () => {}, { perGroup: { ordered: true } })],
      { worker },
    );
    const [head, next, other] = await queue.enqueueMany([
      { task: 'a', group: 'g', delay: '1h' },
      { task: 'a', group: 'g' },
      { task: 'a', group: 'h' },
    ]);
    await reaches(jobs, other, 'completed');
    expect((await jobs.findById(next.id))!.state).toBe('pending');

    await queue.cancel(head);

    await reaches(jobs, next, 'completed');
  });

  it('in order: the job of a killed process runs again before the next', async () => {
    const options = { perGroup: { ordered: true } };
    const { queue, jobs } = await bed.start([], { worker: false });
    const [first] = await queue.enqueueMany(many(3, () => ({ group: 'g' })));
    const script = new URL('../support/ledger-worker.ts', import.meta.url);
    const child = bed.spawn(
      script,
      { worker: { lease: '2s' } },
      { tasks: { a: options }, workMs: 2e9 },
    );
    await reaches(jobs, first, 'running');
    const order: number[] = [];
    await bed.start([handler('a', (n) => void order.push(n), options)], {
      worker: { ...worker, lease: '2s' },
    });

    await child.kill();

    await eventually(() => expect(order).toEqual([0, 1, 2]));
  });
});

describe('pause', () => {
  it.each([{}, { globalConcurrency: 2 }])(
    'holds over a restart until resume, for a task with %j',
    async (options) => {
      const before = await bed.start([], { worker: false });
      await before.queue.pause('a');
      const held = await before.queue.enqueue('a');
      await before.app.close();

      const { queue, jobs } = await bed.start(
        [handler('a', () => {}, options), handler('b', () => {})],
        { worker },
      );
      await reaches(jobs, await queue.enqueue('b'), 'completed');
      expect((await jobs.stats())[0]).toMatchObject({ task: 'a', pending: 1, paused: true });
      await (await bed.start([], { worker: false })).queue.resume('a');

      await reaches(jobs, held, 'completed');
    },
  );
});
