import { eventually } from '../support/eventually.js';
import { slowTest } from '../support/fault-tools.js';
import { hasFirstRelease, useFirstRelease } from '../support/first-release.js';
import { EVERY_SECOND, scheduleTools } from '../support/schedules.js';

const WORKER = new URL('../support/ledger-worker.ts', import.meta.url);

if (!hasFirstRelease) it.skip('needs the commit of release 0.1.0, which this copy lacks', () => {});

(hasFirstRelease ? describe : describe.skip)('a process of release 0.1.0', () => {
  const released = useFirstRelease();

  slowTest('leaves intervals and skipping to new ones, until a rollback', async (bed) => {
    const { deploy, fires, ticksOf } = scheduleTools(bed);
    const before = { cron: EVERY_SECOND };
    const tasks = { plain: before, interval: before, skips: before };
    const old = await bed.spawn(WORKER, {}, { tasks, pauses: ['skips'] }, released).ready;
    // Its jobs stay open, and it does not note them in the schedule.
    await eventually(async () =>
      expect(
        await bed.sql(`select from queue.jobs where task = 'skips' and state = 'pending'
        and created_at < now() - interval '200ms'`),
      ).not.toEqual([]),
    );
    const count = async (name: string) => (await ticksOf(name)).length;
    const twoTicksPass = async () => fires('plain', (await count('plain')) + 2);

    const { schedules } = await deploy({}, { worker: false });
    await schedules.upsert({ name: 'often', task: 'plain', every: '1s' });
    await schedules.upsert({
      name: 'alone',
      task: 'skips',
      expression: EVERY_SECOND,
      overlap: 'skip',
    });
    await twoTicksPass();
    expect([await count('often'), await count('alone')]).toEqual([0, 0]);

    const current = await deploy({
      plain: EVERY_SECOND,
      interval: { every: '2s' },
      skips: { expression: EVERY_SECOND, overlap: 'skip' },
    });
    const [skips, intervals] = [await count('skips'), await count('interval')];
    const ticks = await fires('interval', intervals + 2);
    expect(ticks.slice(intervals, intervals + 2).map((tick) => tick % 2000)).toEqual([0, 0]);
    expect([await count('skips'), await count('alone')]).toEqual([skips, 1]);
    expect(await count('often')).toBeGreaterThan(1);

    await current.app.close();
    const often = await count('often');
    await fires('skips', skips + 2);
    expect([await count('often'), await count('alone')]).toEqual([often, 1]);
    expect(await schedules.list()).toMatchObject([
      { name: 'alone', overlap: 'skip' },
      { name: 'interval', expression: EVERY_SECOND },
      { name: 'often', expression: '@every 1s' },
      { name: 'plain' },
      { name: 'skips', overlap: 'allow', lastJob: null },
    ]);

    await deploy({}, { worker: { tasks: [] } });
    await fires('often', often + 1);
    for (const { name } of await schedules.list()) {
      const fired = await ticksOf(name);
      expect(fired).toEqual([...new Set(fired)]);
    }
    expect(old.process.exitCode).toBeNull();
    expect(old.output).not.toMatch(/cannot|error/i);
  });
});
