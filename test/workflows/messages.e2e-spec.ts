import { InvalidPayloadError, defineMessage } from 'nest-pg-queue';
import { tap } from 'rxjs';
import { z } from 'zod';
import { eventually, latch } from '../support/eventually.js';
import { NO_POLLING, many, reaches, useTestBed } from '../support/test-bed.js';
import { suspended, workflow } from '../support/workflows.js';

const bed = useTestBed();
const worker = NO_POLLING;
const Approved = defineMessage('approved', {
  schema: z.object({ by: z.string().toUpperCase(), at: z.date().optional() }),
});

describe('a message', () => {
  it('is received once and in order, whether it comes early or late', async () => {
    const run = async (_, flow) => [
      await flow.receive(Approved),
      ...(await Promise.all([
        flow.receive([Approved, 'refused']),
        flow.receive([Approved, 'refused']),
      ])),
      await flow.receive(Approved, { timeout: 0 }),
    ];
    const { queue, jobs } = await bed.start([workflow('w', run)], { worker });
    const db = await bed.dataSource();
    const ref = await db.transaction(async (transaction) => {
      const made = await queue.enqueue('w', null, { transaction });
      await queue.send(made, 'refused', 2n, { transaction });
      await queue.send(made, Approved, { by: 'a', at: new Date(1) }, { transaction, key: 'k' });
      return made;
    });
    await suspended(jobs);

    expect(await queue.send(ref, Approved, { by: 'again' }, { key: 'k' })).toBe(true);
    const rolledBack = db.transaction((transaction) =>
      queue.send(ref, 'refused', 3, { transaction }).then(() => Promise.reject(new Error('no'))),
    );
    await expect(rolledBack).rejects.toThrow('no');
    await bed.sql(`select queue.send($1, 'approved', '{"by": "sql"}')`, [ref.id]);

    expect(await queue.waitFor(ref)).toEqual([
      { by: 'A', at: new Date(1) },
      { name: 'refused', data: 2n },
      { name: 'approved', data: { by: 'SQL' } },
      undefined,
    ]);
    expect(await queue.send(ref, 'late')).toBe(false);
    expect(await queue.send('nonsense', 'late')).toBe(false);
  });

  it('that comes just as the workflow suspends or times out is never lost', async () => {
    const COUNT = 120;
    const run = async (n, flow) => {
      await flow.step(
        'begun',
        () => void setTimeout(() => void queue.send(flow.id, 'm', n), n % 40),
      );
      return (await flow.receive('m', n % 2 ? { timeout: 15 } : {})) ?? (await flow.receive('m'));
    };
    const { queue } = await bed.start([workflow('w', run)], { worker });

    const refs = await queue.enqueueMany(many(COUNT, 'w'));

    expect(await Promise.all(refs.map((ref) => queue.waitFor(ref)))).toEqual([
      ...Array(COUNT).keys(),
    ]);
    await eventually(async () => expect(await bed.sql('select from queue.signals')).toEqual([]));
  });

  it('after a timeout stays for the next receive, and the timeout is replayed', async () => {
    const seen: unknown[] = [];
    const run = async (_, flow) => {
      seen.push(await flow.receive('m', { timeout: 20 }));
      await flow.receive('go');
      return flow.receive('m');
    };
    const { queue, jobs } = await bed.start([workflow('w', run)], { worker });
    const ref = await queue.enqueue('w');
    await eventually(async () =>
      expect(await jobs.steps(ref.id)).toMatchObject([
        { state: 'completed' },
        { state: 'waiting' },
      ]),
    );
    await suspended(jobs);

    await queue.send(ref, 'm', 'late');
    await queue.send(ref, 'go');

    expect(await queue.waitFor(ref)).toBe('late');
    expect(seen.length).toBeGreaterThan(1);
    expect(new Set(seen)).toEqual(new Set([undefined]));
  });

  it('is checked by its schema when sent, and one from SQL when received', async () => {
    const { queue, jobs } = await bed.start([workflow('w', (_, flow) => flow.receive(Approved))], {
      worker,
    });
    const ref = await queue.enqueue('w');
    await expect(queue.send(ref, Approved, { by: 7 } as any)).rejects.toThrow(InvalidPayloadError);
    await expect(queue.send(ref, 'm', 1, { kye: 'k' } as any)).rejects.toThrow(
      /Did you mean "key"/,
    );
    await expect(bed.sql(`select queue.send($1, '')`, [ref.id])).rejects.toThrow(/message must be/);

    await bed.sql(`select queue.send($1, 'approved', '7')`, [ref.id]);

    expect(await reaches(jobs, ref, 'failed')).toMatchObject({
      errors: [{ message: expect.stringContaining('schema of message "approved"') }],
    });
    await queue.retry(ref);
    await queue.send(ref, Approved, { by: 'b' });
    expect(await queue.waitFor(ref)).toEqual({ by: 'B' });
  });

  it('does not outlive its job, even from a transaction that commits later', async () => {
    const { queue, jobs } = await bed.start([workflow('w', (_, flow) => flow.receive('never'))], {
      worker,
    });
    const ref = await queue.enqueue('w');
    await queue.send(ref, 'early');
    const transaction = await bed.client();
    await transaction.query('begin');
    await queue.send(ref, 'late', null, { transaction });

    await eventually(async () => expect(await jobs.deleteMany({})).toBe(1));
    await transaction.query('commit');

    await eventually(async () =>
      expect(
        await bed.sql(
          'select from queue.messages union all select from queue.steps union all select from queue.signals',
        ),
      ).toEqual([]),
    );
  });
});

describe('as any job, a waiting workflow', () => {
  it('frees its slot under a limit, and keeps its place in an ordered group and its active key', async () => {
    const started = latch();
    const run = async (n, flow) => (n === 3 && started.open(), await flow.receive('go'), n);
    const { queue, jobs } = await bed.start(
      [workflow('w', run, { globalConcurrency: 1, perGroup: { ordered: true } })],
      { worker },
    );
    const unique = { key: 'k', while: 'active', onConflict: 'replace' } as const;
    const first = await queue.enqueue('w', 1, { group: 'a', unique });
    const behind = await queue.enqueue('w', 2, { group: 'a' });
    await queue.enqueue('w', 3, { group: 'b' });
    await started.opened;
    await suspended(jobs, 2);

    expect(await queue.enqueue('w', 4, { group: 'a', unique })).toEqual({
      id: first.id,
      created: false,
    });
    expect(await jobs.findById(behind.id)).toMatchObject({ startedAt: null });
    await queue.send(behind, 'go');
    await queue.send(first, 'go');

    expect([await queue.waitFor(first), await queue.waitFor(behind)]).toEqual([1, 2]);
  });

  it('passes through interceptors once for each stretch, which see no error in a wait', async () => {
    const seen: string[] = [];
    const watch = {
      intercept: (_, next) =>
        next
          .handle()
          .pipe(
            tap({ complete: () => seen.push('ended'), error: (error) => seen.push(error.name) }),
          ),
    };
    const run = async (_, flow) => {
      await flow.receive('go');
      await flow.step('s', () => Promise.reject(new Error()));
    };
    const { queue, jobs } = await bed.start([workflow('w', run, { maxAttempts: 1 })], {
      worker,
      interceptors: [watch],
    });
    const ref = await queue.enqueue('w');
    await suspended(jobs);

    await queue.send(ref, 'go');

    await reaches(jobs, ref, 'failed');
    expect(seen).toEqual(['ended', 'StepFailedError']);
  });
});
