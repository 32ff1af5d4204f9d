import type { ChildApp } from '../support/child-app.js';
import { eventually } from '../support/eventually.js';
import { slowTest } from '../support/fault-tools.js';
import { hasFirstRelease, useFirstRelease } from '../support/first-release.js';
import { peak, splitBy } from '../support/ledger.js';
import { completed, many } from '../support/test-bed.js';

const WORKER = new URL('../support/ledger-worker.ts', import.meta.url);
const LIMITED = {
  global: { globalConcurrency: 3 },
  grouped: { perGroup: { concurrency: 2 } },
  ordered: { perGroup: { ordered: true } },
};
const TASKS = { ...LIMITED, plain: {}, 'paused-by-old': {}, 'paused-by-new': {} };

const runsOf = (...children: ChildApp[]) =>
  children.flatMap(({ reports }) => reports.flat()).sort((a, b) => a.start - b.start);

if (!hasFirstRelease) it.skip('needs the commit of release 0.1.0, which this copy lacks', () => {});

(hasFirstRelease ? describe : describe.skip)('processes of release 0.1.0', () => {
  const released = useFirstRelease();

  slowTest('work through the migration, and keep limits together with new ones', async (bed) => {
    const settings = { tasks: TASKS };
    const early = bed.spawn(WORKER, {}, { ...settings, pauses: ['paused-by-old'] }, released);
    await early.ready;
    expect(await bed.sql('select version from queue.migrations')).toEqual([{ version: 1 }]);
    let total = 60;
    await bed.sql(`select queue.enqueue('global', '{"ms": 50}') from generate_series(1, ${total})`);
    await eventually(async () => {
      expect(runsOf(early)).not.toEqual([]);
      expect(await bed.sql('select from queue.tasks where paused')).toHaveLength(1);
    });

    const { queue, jobs } = await bed.start([], { worker: false });
    await queue.pause('paused-by-new');
    await queue.enqueueMany([{ task: 'paused-by-old' }, { task: 'paused-by-new' }]);
    const [late, current] = await Promise.all([
      bed.spawn(WORKER, {}, settings, released).ready,
      bed.spawn(WORKER, {}, settings).ready,
    ]);
    const all = [early, late, current];

    // Who gets a job is a race, so rounds go on until each process has had jobs of each task.
    const busy = [...Object.keys(LIMITED), 'plain'];
    const round = async (count: number, ms: number) => {
      const added = busy.flatMap((task) =>
        many(count, task).map((job, n) => ({ ...job, payload: { ms }, group: `g${n % 3}` })),
      );
      await queue.enqueueMany(added);
      await completed(jobs, (total += added.length));
    };
    await eventually(async () => {
      await round(90, 0);
      for (const child of all) expect(splitBy(runsOf(child), 'task')).toHaveLength(busy.length);
      // One claim took more jobs than there are slots.
      const deep =
        await bed.sql(`select distinct task from queue.jobs where task in ('global', 'grouped')
        group by task, group_key, started_at having count(*) > 3`);
      expect(deep).toHaveLength(2);
    }, 60_000);
    await round(30, 25);

    await eventually(() => expect(runsOf(...all)).toHaveLength(total));
    const runs = runsOf(...all);
    const of = (task: string) => runs.filter((run) => run.task === task);
    expect(new Set(runs.map(({ id }) => id)).size).toBe(total);
    expect(peak(of('global'))).toBe(3);
    expect(splitBy(of('grouped'), 'group').map((group) => peak(group))).toEqual([2, 2, 2]);
    for (const group of splitBy(of('ordered'), 'group')) {
      const ids = group.map(({ id }) => Number(id));
      expect(ids).toEqual([...ids].sort((a, b) => a - b));
      expect(peak(group)).toBe(1);
    }
    expect(await bed.sql('select from queue.slots')).toEqual([]);
    expect(all.map(({ output }) => output).join()).not.toMatch(/cannot|denied|error/i);

    expect([...of('paused-by-old'), ...of('paused-by-new')]).toEqual([]);
    await Promise.all([queue.resume('paused-by-old'), queue.resume('paused-by-new')]);
    await completed(jobs, total + 2);
  });

  const pooled = {
    options: { worker: { pools: { pool: { concurrency: 1, globalConcurrency: 1 } } } },
    task: { globalConcurrency: 1, pool: 'pool' },
    env: {},
  };
  const old = { options: {}, task: { globalConcurrency: 1 }, env: released };

  for (const [name, dies, survives, slots] of [
    ['rescue the jobs and free the slots of a new one', pooled, old, 2],
    ['have their jobs rescued and their slots freed by a new one', old, pooled, 1],
  ] as const) {
    slowTest(name, async (bed) => {
      const spawn = ({ options, task, env }: typeof dies, hangs: boolean) =>
        bed.spawn(WORKER, options, { tasks: { work: task }, hangs }, env).ready;
      const { queue, jobs } = await bed.start([], { worker: false });
      const refs = await queue.enqueueMany(many(3, 'work'));
      const victim = await spawn(dies, true);
      await eventually(async () =>
        expect(await bed.sql('select from queue.slots')).toHaveLength(slots),
      );
      const survivor = await spawn(survives, false);
      expect(await jobs.find({ state: 'pending' })).toHaveLength(2);

      await victim.kill();
      // Spares the test the four seconds of silence.
      await bed.sql(
        `update queue.workers set heartbeat_at = now() - interval '5s' where pid = $1`,
        [victim.process.pid],
      );

      await completed(jobs, 3);
      await eventually(() =>
        expect(runsOf(survivor)).toMatchObject(refs.map(({ id }) => ({ id, attempt: 1 }))),
      );
      expect(await bed.sql('select from queue.slots')).toEqual([]);
    });
  }
});
