import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, reaches, useTestBed } from '../support/test-bed.js';
import { suspended, workflow } from '../support/workflows.js';

const bed = useTestBed();
const worker = NO_POLLING;
const range = (count) => [...Array(count).keys()];

describe('after a race whose loser still waits, a workflow', () => {
  it.each([
    ['returns', () => sleep(30, 'done')],
    ['calls completeIn', (flow, db) => db.transaction((tx) => flow.completeIn(tx, 'done'))],
  ])('that %s past something other than a step ends', async (_, end) => {
    const db = await bed.dataSource();
    const run = async (_, flow) => {
      await Promise.race([flow.receive('never'), flow.sleep('deadline', 0)]);
      return end(flow, db);
    };
    const { queue, jobs } = await bed.start([workflow('w', run, { maxAttempts: 1 })], { worker });

    const job = await reaches(jobs, await queue.enqueue('w'), 'completed');

    expect(job).toMatchObject({ result: 'done', errors: [] });
  });

  it('may await its progress', async () => {
    const run = async (_, flow) => {
      await Promise.race([flow.receive('never'), flow.sleep('deadline', 0)]);
      await flow.progress(50);
      await flow.step('last', () => {});
    };
    const { queue, jobs } = await bed.start([workflow('w', run)], { worker });

    expect(await reaches(jobs, await queue.enqueue('w'), 'completed')).toMatchObject({
      progress: 50,
    });
    expect(bed.logs).toEqual([]);
  });
});

it('progress does not go back on a replay', async () => {
  const stored: unknown[] = [];
  const run = async (_, flow) => {
    for (const percent of [10, 20]) {
      await flow.progress(percent);
      stored.push((await bed.sql('select progress from queue.jobs'))[0].progress);
      await flow.step('work', () => {});
    }
    await flow.receive('go');
  };
  const { queue, jobs } = await bed.start([workflow('w', run)], { worker });
  const ref = await queue.enqueue('w');
  await suspended(jobs);

  await queue.send(ref, 'go');
  await queue.waitFor(ref);

  expect(stored).toEqual([10, 20, 20, 20]);
});

it.each([
  ['reads the results of a map', (_, mapped) => mapped[Symbol.asyncIterator]().next()],
  ['awaits its progress', (flow) => flow.progress(1)],
])('a branch that %s keeps its own steps on a replay', async (_, pause) => {
  const seen: unknown[] = [];
  const run = async (_, flow) => {
    const mapped = await flow.map('all', 'child', () => [1]);
    const branch = async (name, before) => (await before, flow.step('save', () => name));
    const slow = flow.step('slow', () => sleep(50));
    seen.push(await Promise.all([branch('a', pause(flow, mapped)), branch('b', slow)]));
    await flow.receive('replay');
  };
  const { queue, jobs } = await bed.start([workflow('w', run), handler('child', () => {})], {
    worker,
  });
  const ref = await queue.enqueue('w');
  await eventually(() => expect(seen).not.toEqual([]));
  await suspended(jobs);

  await queue.send(ref, 'replay');
  await queue.waitFor(ref);

  // The news of the child's end may come late, and cause one more replay.
  expect(seen.length).toBeGreaterThan(1);
  expect(seen).toEqual(seen.map(() => ['a', 'b']));
});

it("the job's completeIn ends a workflow from inside a step", async () => {
  const db = await bed.dataSource();
  const run = (_, flow) => flow.step('last', () => db.transaction((tx) => flow.completeIn(tx, 7)));
  const { queue, worker: service } = await bed.start([workflow('w', run)], { worker });

  expect(await queue.waitFor(await queue.enqueue('w'))).toBe(7);

  await service.stop();
  expect(bed.logs).toEqual([]);
});

it('a timeout ends a stretch in mid-step and in mid-map, and the next goes on', async () => {
  const calls: string[] = [];
  const run = async (_, flow) => {
    await flow.step('first', () => calls.push('first'));
    await flow.step('hangs', ({ signal }) => {
      calls.push('hangs');
      return flow.attempt === 1 && sleep(60_000, null, { signal });
    });
    return flow.map('all', 'child', async function* () {
      for (const n of range(200)) yield flow.attempt === 2 ? sleep(200, n) : n;
    });
  };
  const { queue, jobs } = await bed.start(
    [workflow('w', run, { timeout: 500, backoff: () => 0 }), handler('child', () => {})],
    { worker },
  );
  const ref = await queue.enqueue('w');

  expect(await queue.waitFor(ref)).toEqual({ completed: 200, failed: 0 });

  expect(calls).toEqual(['first', 'hangs', 'hangs']);
  expect((await jobs.findById(ref.id))!.errors[1].name).toBe('JobTimeoutError');
  expect(bed.logs.join()).not.toMatch(/ignored its signal/);
});

it('over a thousand parallel calls each give their own result', async () => {
  const COUNT = Number(process.env.PARALLEL_CALLS ?? 1200);
  const run = (_, flow) => Promise.all(range(COUNT).map((n) => flow.call('c', 'child', n)));
  const { queue } = await bed.start([workflow('w', run), handler('child', (n) => n)], { worker });

  expect(await queue.waitFor(await queue.enqueue('w'))).toEqual(range(COUNT));
});

it('large results come back whole, from steps and from the pages of a map', async () => {
  const large = (n) => String(n % 10).repeat(900_000);
  const run = async (_, flow) => {
    const own = await flow.step('large', () => large(7));
    const whole = [own === large(7)];
    for await (const { index, result } of await flow.map('all', 'child', () => range(12)))
      whole.push(result === large(index));
    return whole;
  };
  const { queue } = await bed.start([workflow('w', run), handler('child', large)], { worker });

  expect(await queue.waitFor(await queue.enqueue('w'))).toEqual(Array(13).fill(true));
});
