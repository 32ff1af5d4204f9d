import {
  JobFailedError,
  PermanentError,
  QueueHealthIndicator,
  RetryLater,
  StepFailedError,
} from 'nest-pg-queue';
import { eventually, latch } from '../support/eventually.js';
import { NO_POLLING, reaches, useTestBed } from '../support/test-bed.js';
import { suspended, workflow } from '../support/workflows.js';

const bed = useTestBed();
const worker = NO_POLLING;
const atOnce = { backoff: () => 0 };

/** Runs one job of a workflow, in an app of its own. */
async function start(run, options = {}, payload: unknown = null) {
  const app = await bed.start([workflow('w', run, options)], { worker });
  const ref = await app.queue.enqueue('w', payload);
  /** Ends a long sleep once it has suspended. A short one may be over before that, with no replay. */
  const wake = async () => {
    await suspended(app.jobs);
    await bed.sql(`update queue.steps set wake_at = now() where kind = 'sleep'`);
    await app.queue.send(ref, 'unrelated');
  };
  return { ...app, ref, wake, result: () => app.queue.waitFor(ref) };
}

describe('a step', () => {
  it('runs once, and gives the same value then and on each replay', async () => {
    const value = { zebra: new Date(7), a: new Map([[1n, undefined]]), text: '\0€' };
    const seen: unknown[] = [];
    let runs = 0;
    const { jobs, ref, wake, result } = await start(async (_, flow) => {
      const given = await flow.step('once', () => (runs++, value));
      seen.push([given, Object.keys(given), given === value, await flow.step('nothing', () => {})]);
      await flow.sleep('nap', '1h');
      return flow.attempt;
    });

    await wake();
    expect(await result()).toBe(1);

    expect(runs).toBe(1);
    expect(seen).toEqual(Array(2).fill([value, Object.keys(value), false, undefined]));
    expect(await jobs.steps(ref.id)).toMatchObject([
      { name: 'once', kind: 'step', state: 'completed', attempt: 1, result: value },
      { name: 'nothing', result: undefined },
      { name: 'nap', kind: 'sleep', state: 'completed', finishedAt: expect.any(Date) },
    ]);
  });

  it('in a loop is a step of its own each time, with a key that its tries share', async () => {
    const keys: string[] = [];
    const { ref, result } = await start(async (_, { step, sleep }) => {
      const results: number[] = [];
      for (let n = 0; n < 3; n++) {
        const work = ({ key, attempt }) => (
          keys.push(key),
          attempt === 1 ? Promise.reject(new Error()) : n
        );
        results.push(await step('turn', work));
        await sleep('nap', 5);
      }
      return results;
    }, atOnce);

    expect(await result()).toEqual([0, 1, 2]);
    expect(keys).toEqual([0, 0, 1, 1, 2, 2].map((n) => `${ref.id}:turn:${n}`));
  });

  it('that fails for good throws the same error on each replay, for the workflow to compensate', async () => {
    const seen: unknown[] = [];
    const calls: string[] = [];
    const { wake, result } = await start(async (_, flow) => {
      const charge = ({ attempt }) => {
        calls.push(`charge ${attempt}`);
        if (calls.length === 1) throw new RetryLater(5);
        throw Object.assign(new TypeError('declined'), { code: 402 });
      };
      try {
        await flow.step('charge', charge, { maxAttempts: 2, backoff: () => 5 });
      } catch (error: any) {
        seen.push([error instanceof StepFailedError, error.message, JSON.stringify(error.cause)]);
        await flow.step('undo', () => calls.push('undo'));
      }
      await flow.sleep('nap', '1h');
    });

    await wake();
    await result();

    expect(calls).toEqual(['charge 1', 'charge 1', 'charge 2', 'undo']);
    expect(seen).toEqual([
      [true, 'Step "charge" failed: declined (code: 402)', expect.any(String)],
      seen[0],
    ]);
  });

  it('that waits for its next try shows as a failing job, which runNow hurries', async () => {
    let down = true;
    const { app, queue, jobs, ref, result } = await start(
      (_, flow) => flow.step('fetch', () => (down ? Promise.reject(new Error('down')) : 'up')),
      { backoff: () => '1h' },
    );
    await eventually(async () =>
      expect(await jobs.find({ phase: 'retrying', error: 'down' })).toMatchObject([{ attempt: 0 }]),
    );
    expect(await app.get(QueueHealthIndicator).isHealthy('q', { maxFailureRate: 1 })).toMatchObject(
      { q: { status: 'down' } },
    );
    await eventually(() =>
      expect(bed.logs).toEqual([expect.stringContaining('attempt 1 of 20 of its step "fetch"')]),
    );

    await queue.send(ref, 'unrelated');
    await eventually(async () =>
      expect(await bed.sql('select claim, state from queue.jobs')).toEqual([
        { claim: 2, state: 'pending' },
      ]),
    );
    expect(await jobs.steps(ref.id)).toMatchObject([{ attempt: 1, state: 'waiting' }]);

    down = false;
    expect(await queue.runNow(ref)).toBe(true);
    expect(await result()).toBe('up');
  });

  it.each([
    ['as it is', (error) => error, 1],
    ['in another error', (cause) => new Error('checkout failed', { cause }), 2],
  ])(
    'whose failure is thrown on %s is where a retry of the job goes on',
    async (_, wrap, attempt) => {
      const calls: string[] = [];
      let down = true;
      const { queue, jobs, ref, result } = await start(
        async (_, flow) => {
          const fail = (name) => () => {
            calls.push(name);
            if (down) throw new PermanentError();
          };
          await flow.step('optional', fail('optional')).catch(() => undefined);
          await flow.step('needed', fail('needed')).catch((error) => Promise.reject(wrap(error)));
        },
        { ...atOnce, maxAttempts: 2 },
      );
      await expect(result()).rejects.toThrow(JobFailedError);
      expect(await jobs.findById(ref.id)).toMatchObject({ attempt });

      down = false;
      await queue.retry(ref);
      await result();

      expect(calls).toEqual(['optional', 'needed', 'needed']);
    },
  );

  it.each(['step', 'sleep', 'receive', 'call'])(
    'refuses a %s inside it, and says why',
    async (verb) => {
      const args = { step: ['in', () => {}], sleep: ['in', 5], receive: ['in'], call: ['in', 'a'] }[
        verb
      ];
      const { jobs, ref, result } = await start((_, flow) =>
        flow.step('outer', () => flow[verb](...args!)),
      );

      await expect(result()).rejects.toThrow(/inside "outer": a replay skips/);

      expect(await jobs.steps(ref.id)).toMatchObject([{ name: 'outer', attempt: 1 }]);
    },
  );

  it.each([
    [(flow) => flow.step('', () => {}), /name of a step/],
    [(flow) => flow.step('a', Promise.resolve()), /must be a function/],
    [(flow) => flow.step('a', () => {}, { retries: 1 }), /Unknown option "retries"/],
    [(flow) => flow.step('a', () => () => {}), /result/],
    [(flow) => flow.sleep('3d'), /length of a sleep/],
    [(flow) => flow.receive([]), /at least one/],
    [(flow) => flow.call('a', 't', 1, { unique: 'k' }), /takes no "unique"/],
    [(flow) => flow.map('a', 't', [1]), /source of map must be a function/],
    [(flow) => flow.map('a', 't', () => 'abc'), /must give an iterable/],
    [(flow) => flow.map('a', 't', () => [1, () => {}]), /Child 1 of "a"/],
  ])('or a wait that is called wrongly fails the job at once: %#', async (call, message) => {
    const { jobs, ref, result } = await start((_, flow) => call(flow));

    await expect(result()).rejects.toThrow(message);

    expect(await jobs.findById(ref.id)).toMatchObject({ attempt: 1 });
  });

  it('beyond the ten thousandth fails the job, and points to map', async () => {
    const { result } = await start((_, flow) =>
      Promise.all(Array.from({ length: 10_001 }, () => flow.step('item', () => {}))).catch(
        () => 'caught',
      ),
    );

    await expect(result()).rejects.toThrow(/10000 steps at most.*map/);
  });
});

describe("a step's completeIn", () => {
  it.each(['READ COMMITTED', 'SERIALIZABLE'] as const)(
    'makes its writes happen exactly once under %s',
    async (level) => {
      const db = await bed.dataSource();
      await bed.start([], { worker: false });
      await bed.sql('create table queue.charges (try integer)');
      const { result } = await start(async (_, flow) => {
        const charge = async (step) => {
          await db.transaction(level, async (tx) => {
            await tx.query(bed.inSchema('insert into queue.charges values ($1)'), [step.attempt]);
            await step.completeIn(tx, `try ${step.attempt}`);
            if (step.attempt === 1) throw new Error('rolled back');
          });
          throw new Error('after the commit');
        };
        return Promise.all([flow.step('charge', charge), flow.step('charge', charge)]);
      }, atOnce);

      expect(await result()).toEqual(['try 2', 'try 2']);
      expect(await bed.sql('select try from queue.charges')).toEqual([{ try: 2 }, { try: 2 }]);
    },
  );

  it('and its record are refused once another attempt has the job', async () => {
    const db = await bed.dataSource();
    const [frozen, thawed] = [latch(), latch()];
    const outcomes: unknown[] = [];
    const { jobs, ref } = await start((_, flow) => {
      const wait = () => (frozen.open(), thawed.opened);
      const own = (step) =>
        wait()
          .then(() => db.transaction((tx) => step.completeIn(tx)))
          .catch((error) => outcomes.push(error.name));
      flow.signal.addEventListener('abort', () => outcomes.push('aborted'));
      return Promise.all([flow.step('plain', wait), flow.step('own', own)]);
    });
    await frozen.opened;

    await bed.sql(`update queue.jobs set claim = claim + 1, worker_id = null where task = 'w'`);
    thawed.open();

    await eventually(() => expect(outcomes.sort()).toEqual(['JobLostError', 'aborted']));
    expect(await jobs.steps(ref.id)).toEqual([]);
  });
});

describe('waits', () => {
  it('are not seen by catch or finally, and spend no attempt', async () => {
    const seen: string[] = [];
    const { queue, jobs, ref, result } = await start(
      async (_, flow) => {
        try {
          await flow.sleep('nap', new Date(Date.now() + 50));
          await flow.receive('go');
        } catch {
          seen.push('catch');
        } finally {
          seen.push('finally');
        }
      },
      { maxAttempts: 1 },
    );
    await eventually(async () => expect(await jobs.steps(ref.id)).toHaveLength(2));
    await suspended(jobs);
    expect(await jobs.stats()).toMatchObject([{ pending: 1, waiting: 1, running: 0 }]);
    expect(await queue.runNow(ref)).toBe(false);

    await queue.send(ref, 'go');
    await result();

    expect(seen).toEqual(['finally']);
  });

  it('overlap with steps, and suspend only when none is running', async () => {
    const [slept, received] = [latch(), latch()];
    let stretches = 0;
    const { queue, ref, result } = await start(async (_, flow) => {
      stretches++;
      await Promise.all([
        flow.step('long', () => Promise.all([slept.opened, received.opened])),
        flow.sleep('nap', 20).then(() => flow.step('after the nap', () => slept.open())),
        flow.receive('go').then(() => flow.step('after the message', () => received.open())),
      ]);
    });

    await slept.opened;
    await queue.send(ref, 'go');
    await result();

    expect(stretches).toBe(1);
  });

  it('leave parallel branches their own results and winners on a replay', async () => {
    const seen: unknown[] = [];
    const firstIsDone = latch();
    const { wake, result } = await start(async (_, flow) => {
      const branch = async (n) => {
        await flow.step('fetch', () => (n === 0 ? firstIsDone.opened : undefined));
        const saved = await flow.step('save', () => n);
        firstIsDone.open();
        return saved;
      };
      const branches = [branch(0), branch(1)];
      seen.push([await Promise.race(branches), await Promise.all(branches)]);
      await flow.sleep('nap', '1h');
    });

    await wake();
    await result();

    expect(seen).toEqual(Array(2).fill([1, [0, 1]]));
  });

  it('that ended while no worker ran are given in the order in which they did', async () => {
    const race = (_, flow) =>
      Promise.race([
        flow.sleep('late', '1h').then(() => 'sleep'),
        flow.receive('go').then(() => 'message'),
      ]);
    const { queue, jobs, worker: service, ref: early } = await start(race);
    const late = await queue.enqueue('w');
    await suspended(jobs, 2);
    await service.stop();

    await queue.send(early, 'go');
    await bed.sql(`update queue.steps set wake_at = now() where kind = 'sleep'`);
    await queue.send(late, 'go');
    await service.start();

    expect([await queue.waitFor(early), await queue.waitFor(late)]).toEqual(['message', 'sleep']);
  });

  it('let a workflow finish what it awaits outside a step', async () => {
    const aside = () => new Promise((resolve) => setTimeout(resolve, 150));
    const suspension = () =>
      new Promise<void>((resolve) =>
        queue.events$.subscribe(({ type }) => type === 'retrying' && resolve()),
      );
    const { queue, ref, result } = await start(async (_, flow) => {
      const unawaited = flow.receive('first');
      await aside();
      await flow.step('ask', () => queue.send(ref, 'first'));
      await unawaited;
      // The first time, it outlasts the suspension, however long the database takes to get there.
      const late = Promise.all([aside(), bed.logs.length === 0 && suspension()]);
      await Promise.all([
        flow.receive('second'),
        late.then(() => flow.step('ask', () => queue.send(ref, 'second'))),
      ]);
    });

    await result();

    expect(bed.logs).toEqual([expect.stringMatching(/"w" awaits something outside a step/)]);
  });
});

describe('new code under a waiting workflow', () => {
  async function deploy(run) {
    const old = await start(async (_, flow) => {
      for (const name of ['a', 'b', 'c']) await flow.step(name, () => `old ${name}`);
      await flow.receive('go');
    });
    await suspended(old.jobs);
    await old.app.close();
    const { queue, jobs } = await bed.start([workflow('w', run)], { worker });
    await queue.send(old.ref, 'go');
    return { jobs, ref: old.ref, result: () => queue.waitFor(old.ref) };
  }

  it('may add, remove and reorder steps, of which only the new ones run', async () => {
    const { result } = await deploy(async (_, flow) => {
      const results: string[] = [];
      for (const name of ['c', 'go', 'a']) results.push(await flow.step(name, () => `new ${name}`));
      await flow.receive('go');
      return results;
    });

    expect(await result()).toEqual(['old c', 'new go', 'old a']);
  });

  it('fails it for a name that has changed its kind', async () => {
    const { jobs, ref } = await deploy((_, flow) => flow.sleep('b', 1).catch(() => 'caught'));

    expect(await reaches(jobs, ref, 'failed')).toMatchObject({
      errors: [{ message: expect.stringMatching(/recorded "b" as a step.*now has a sleep/) }],
    });
  });
});
