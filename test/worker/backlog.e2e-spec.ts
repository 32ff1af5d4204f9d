import { setTimeout as sleep } from 'node:timers/promises';
import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, completed, many, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const worker = NO_POLLING;
const countRunning = async () =>
  (await bed.sql(`select count(*)::int from queue.jobs where state = 'running'`))[0].count;

describe('under a backlog', () => {
  /** Keeps the worker busy on a backlog that is far from drained when the test ends. */
  async function startBusy(extra: any[] = []) {
    const app = await bed.start([handler('bulk', () => sleep(2)), ...extra], {
      worker: { ...worker, concurrency: 4 },
    });
    const fill = async () => {
      await app.queue.enqueueMany(many(20_000, 'bulk'));
      await eventually(async () =>
        expect(await app.jobs.find({ state: 'completed', limit: 200 })).toHaveLength(200),
      );
    };
    const jobsRunBefore = async (ref, since) => {
      const { startedAt } = await reaches(app.jobs, ref, 'completed');
      const [{ count }] = await bed.sql(
        'select count(*)::int from queue.jobs where started_at between $1 and $2',
        [since, startedAt],
      );
      return count;
    };
    return { ...app, fill, jobsRunBefore };
  }
  const clock = async () => (await bed.sql('select now()'))[0].now;

  it('starts another task of equal priority promptly', async () => {
    const { queue, fill, jobsRunBefore } = await startBusy([handler('other', () => {})]);
    await fill();

    const ref = await queue.enqueue('other');

    expect(await jobsRunBefore(ref, await clock())).toBeLessThan(500);
  });

  it('starts an urgent job promptly', async () => {
    const { queue, fill, jobsRunBefore } = await startBusy();
    await fill();

    const ref = await queue.enqueue('bulk', 0, { priority: 1 });

    expect(await jobsRunBefore(ref, await clock())).toBeLessThan(4000);
  });

  it.each([true, false])(
    'promptly starts a job that is committed after later ones ran (notify: %s)',
    async (notify) => {
      const { fill, jobsRunBefore } = await startBusy();
      const client = await bed.client();
      await client.query('begin');
      const [late] = (
        await client.query(bed.inSchema(`select queue.enqueue('bulk', notify => ${notify}) as id`))
      ).rows;
      await fill();

      await client.query('commit');

      expect(await jobsRunBefore(late, await clock())).toBeLessThan(4000);
    },
  );
});

describe('claiming ahead', () => {
  /** 3,000 quick jobs, then 500 that each wait to be let go. */
  async function startTurningSlow() {
    const started: any[] = [];
    const gates: (() => void)[] = [];
    let open = false;
    const run = (payload) => {
      if (payload === 'quick' || open) return undefined;
      started.push(payload);
      return new Promise<void>((resolve) => gates.push(resolve));
    };
    const app = await bed.start([handler('a', run)], { worker: { ...worker, concurrency: 2 } });
    bed.defer(() => ((open = true), gates.forEach((letGo) => letGo())));
    await app.queue.enqueueMany([
      ...many(3000, 'a', { payload: 'quick' }),
      ...many(500, 'a', { payload: 'slow' }),
    ]);
    await eventually(() => expect(started).toHaveLength(2));
    return { ...app, started, gates };
  }

  it('gives back what it took when jobs turn slow, without spending attempts', async () => {
    await startTurningSlow();

    await eventually(async () => expect(await countRunning()).toBe(2));

    const [pending] = await bed.sql(
      `select max(attempt) as attempt, max(started_at) as started, count(*) filter (where claim > 0)::int as given_back
       from queue.jobs where state = 'pending'`,
    );
    expect(pending).toMatchObject({ attempt: 0, started: null });
    expect(pending.given_back).toBeGreaterThan(0);
  });

  it('does not leave an urgent job stuck behind them', async () => {
    const { queue, started, gates } = await startTurningSlow();

    await queue.enqueue('a', 'urgent', { priority: 1 });
    await eventually(async () => expect(await countRunning()).toBe(2));
    gates[0]();

    await eventually(() => expect(started).toEqual(['slow', 'slow', 'urgent']));
  });

  it('claims nothing ahead for slow jobs', async () => {
    const seen: number[] = [];
    const run = async () => {
      await sleep(150);
      seen.push(
        (await bed.sql('select count(*)::int from queue.jobs where claim > 0'))[0].count -
          seen.length,
      );
    };
    const { queue, jobs } = await bed.start([handler('a', run)], {
      worker: { ...worker, concurrency: 1 },
    });

    await queue.enqueueMany(many(4, 'a'));

    await completed(jobs, 4);
    expect(seen).toEqual([1, 1, 1, 1]);
  });

  it('holds a bounded weight of jobs, however quick they have been', async () => {
    const stuck = latch();
    let heavy = 0;
    const run = (payload) => (payload.length > 10 ? (heavy++, stuck.opened) : undefined);
    const { queue } = await bed.start([handler('a', run)], {
      worker: { ...worker, concurrency: 2 },
    });
    bed.defer(stuck.open);

    await queue.enqueueMany([
      ...many(2000, 'a', { payload: '' }),
      ...many(40, 'a', { payload: 'x'.repeat(1_000_000) }),
    ]);
    await eventually(async () => expect([heavy, await countRunning()]).toEqual([2, 2]));

    const [{ count }] = await bed.sql(
      'select count(*)::int from queue.jobs where claim > 0 and bytes > 1000',
    );
    expect(count).toBeLessThanOrEqual(12);
  });
});
