import fc from 'fast-check';
import { JobEntity, PermanentError } from 'nest-pg-queue';
import { eventually } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, completed, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const worker = NO_POLLING;
const ids = (jobs) => jobs.map(({ id }) => id);

describe('what goes in comes out', () => {
  class Money {
    constructor(readonly cents: bigint) {}
  }
  const codecs = [
    {
      name: 'money',
      type: Money,
      encode: ({ cents }: Money) => cents,
      decode: (cents: bigint) => new Money(cents),
    },
  ];

  it('as a payload and as a result, without breaking queries on the table', async () => {
    const { queue, jobs } = await bed.start([handler('echo', (payload) => payload)], {
      worker,
      codecs,
    });
    const odd = [
      [],
      [1, 2],
      null,
      '',
      undefined,
      'a\0b',
      '\ud83d',
      { '\0': 1, '\udc00': 2 },
      { $pgq: 'Date' },
      1e21,
      -0,
      new Money(5n),
      Buffer.from([0, 255]),
    ];
    const random = fc.sample(
      fc.anything({
        withBigInt: true,
        withDate: true,
        withMap: true,
        withSet: true,
        stringUnit: 'binary',
        maxDepth: 3,
      }),
      { seed: 1, numRuns: 300 },
    );
    const payloads = [...odd, ...random];

    await queue.enqueueMany(payloads.map((payload) => ({ task: 'echo', payload })));
    await completed(jobs, payloads.length);

    const found = (await jobs.find({ limit: 1000 })).reverse();
    expect(found.map(({ payload }) => payload)).toEqual(payloads);
    expect(found.map(({ result }) => result)).toEqual(payloads);
    expect(found[11].result).toBeInstanceOf(Money);
    expect(
      await bed.sql(`select payload ->> 'a', payload::text, payload #>> '{}' from queue.jobs`),
    ).toHaveLength(payloads.length);
  });

  it('with plain JSON stored as plain jsonb', async () => {
    const { queue } = await bed.start();

    await queue.enqueue('a', { user: { tags: ['x'], name: `O'Hara "é" 😀\\` } });

    expect(
      await bed.sql(
        `select payload #>> '{user,name}' as name from queue.jobs where payload @> '{"user": {"tags": ["x"]}}'`,
      ),
    ).toEqual([{ name: `O'Hara "é" 😀\\` }]);
  });

  it('and a process without the codec retries the job, and still shows it', async () => {
    const { queue } = await bed.start([], { worker: false, codecs });
    const { jobs } = await bed.start([handler('a', () => {}, { backoff: () => '1h' })], { worker });

    const { id } = await queue.enqueue('a', new Money(5n));

    await eventually(async () =>
      expect(await jobs.findById(id)).toMatchObject({
        state: 'pending',
        payload: { $pgq: 'codec:money' },
        errors: [{ message: expect.stringContaining('no codec') }],
      }),
    );
  });
});

describe('JobsRepository', () => {
  async function startWithHistory() {
    const app = await bed.start(
      [handler('ok', () => {}), handler('bad', () => Promise.reject(new PermanentError()))],
      { worker },
    );
    const refs = await app.queue.enqueueMany([
      { task: 'ok', metadata: { user: 1, plan: 'pro' } },
      { task: 'bad', metadata: { user: 2 }, group: 'g' },
      { task: 'idle', runAt: new Date(Date.now() - 60_000) },
      { task: 'idle', delay: '1h', group: 'g' },
      { task: 'later', delay: '1h' },
    ]);
    await reaches(app.jobs, refs[0], 'completed');
    await reaches(app.jobs, refs[1], 'failed');
    await app.worker.stop();
    return { ...app, id: ids(refs) };
  }

  it('filters, and pages newest first', async () => {
    const { jobs, id } = await startWithHistory();

    for (const [query, expected] of [
      [{}, [4, 3, 2, 1, 0]],
      [{ limit: 2 }, [4, 3]],
      [{ limit: 2, before: id[3] }, [2, 1]],
      [{ task: 'idle' }, [3, 2]],
      [{ task: ['ok', { name: 'bad' }] }, [1, 0]],
      [{ state: 'failed' }, [1]],
      [{ state: 'pending', group: 'g' }, [3]],
      [{ state: ['completed', 'pending'], before: id[3] }, [2, 0]],
      [{ metadata: { plan: 'pro' } }, [0]],
      [{ task: `' or true --` }, []],
      [{ task: [] }, []],
    ] as any) {
      expect(ids(await jobs.find(query))).toEqual(expected.map((index) => id[index]));
    }
    for (const unknown of ['0', '99', 'abc', '', '9'.repeat(30)])
      expect(await jobs.findById(unknown)).toBeNull();
  });

  it('counts by task, with the age of the oldest due job', async () => {
    const { jobs } = await startWithHistory();
    const none = {
      pending: 0,
      running: 0,
      completed: 0,
      failed: 0,
      cancelled: 0,
      due: 0,
      scheduled: 0,
      retrying: 0,
      waiting: 0,
      paused: false,
      oldestDueAgeMs: null,
    };

    expect(await jobs.stats()).toEqual([
      { ...none, task: 'bad', failed: 1 },
      {
        ...none,
        task: 'idle',
        pending: 2,
        due: 1,
        scheduled: 1,
        oldestDueAgeMs: expect.closeTo(80_000, -5),
      },
      { ...none, task: 'later', pending: 1, scheduled: 1 },
      { ...none, task: 'ok', completed: 1 },
    ]);
  });

  it('retries and cancels only what is in a state for it', async () => {
    const { queue, jobs, id } = await startWithHistory();

    expect(
      await Promise.all([
        queue.retry(id[0]),
        queue.retry(id[2]),
        queue.cancel(id[0]),
        queue.cancel('x'),
      ]),
    ).toEqual([false, false, false, false]);
    expect([
      await queue.cancel(id[4]),
      await queue.cancel(id[4]),
      await queue.retry(id[1]),
    ]).toEqual([true, false, true]);

    expect(await jobs.findById(id[1])).toMatchObject({
      state: 'pending',
      attempt: 0,
      finishedAt: null,
      errors: [{ attempt: 1 }],
    });
    expect(await jobs.findById(id[4])).toMatchObject({
      state: 'cancelled',
      finishedAt: expect.any(Date),
    });
  });

  it('changes more jobs than fit in one batch, and refuses a misspelt filter', async () => {
    const { queue, jobs } = await bed.start();
    await queue.enqueueMany([
      ...Array.from({ length: 4100 }, () => ({ task: 'a' })),
      { task: 'b' },
    ]);

    await expect(jobs.deleteMany({ tsak: 'a' } as any)).rejects.toThrow('Did you mean "task"');
    expect(await jobs.retryMany({ state: 'pending' })).toBe(0);
    expect(await jobs.cancelMany({ task: 'a' })).toBe(4100);
    expect(await jobs.retryMany({ state: 'cancelled' })).toBe(4100);
    expect(await jobs.deleteMany({ task: 'a' })).toBe(4100);

    expect(await jobs.stats()).toMatchObject([{ task: 'b', pending: 1 }]);
  });

  it('keeps each final state for its own retention', async () => {
    const app = await bed.start([], {
      worker: { autoStart: false },
      retention: { cancelled: 'forever' },
    });
    await bed.sql(`insert into queue.jobs (task, payload, bytes, run_at, due, state, final_state, finished_at)
      select state || ' ' || days, '1', 1, now() - days * interval '1 day', true, state::queue.job_state,
        nullif(state, 'pending')::queue.job_state,
        case when state <> 'pending' then now() - days * interval '1 day' end
      from unnest('{completed,failed,cancelled,pending}'::text[]) state, unnest('{0,2,40}'::int[]) days`);

    await app.worker.start();

    await eventually(async () =>
      expect((await app.jobs.stats()).map(({ task }) => task).join()).toBe(
        'cancelled 0,cancelled 2,cancelled 40,completed 0,failed 0,failed 2,pending 0,pending 2,pending 40',
      ),
    );
  });
});

describe('JobEntity', () => {
  it("can be queried in the app's own DataSource", async () => {
    const { queue } = await bed.start();
    const entity = JobEntity.inSchema(bed.schema);
    const db = await bed.dataSource({ entities: [entity] });

    const { id } = await queue.enqueue('a', { n: 1 }, { group: 'g' });

    expect(await db.getRepository(entity).findBy({ state: 'pending', group: 'g' })).toMatchObject([
      { id, payload: { n: 1 }, runAt: expect.any(Date) },
    ]);
  });
});
