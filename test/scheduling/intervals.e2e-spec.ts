import { InvalidOptionError } from 'nest-pg-queue';
import { eventually } from '../support/eventually.js';
import { YEARLY, scheduleTools } from '../support/schedules.js';
import { NO_POLLING, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const { deploy, ticksOf, fires, backdate } = scheduleTools(bed);
const DAY = 86_400_000;
const CENTURY = '36500d';

it('fires once at each multiple of the interval, from code and from upsert, in two workers', async () => {
  const start = () => deploy({ report: { every: 1100 } }, { worker: NO_POLLING });
  const [{ schedules }] = await Promise.all([start(), start()]);
  await schedules.upsert({ name: 'mine', task: 'report', every: '1.1s' });

  for (const name of ['report', 'mine']) {
    const ticks = await fires(name, 2);
    expect(ticks[0] % 1100).toBe(0);
    expect(ticks).toEqual(ticks.map((_, index) => ticks[0] + index * 1100));
  }
  expect(await schedules.list()).toMatchObject(Array(2).fill({ expression: '@every 1100ms' }));
  expect(bed.logs).toEqual([]);
});

it('keeps its next run however it is saved again, even if that is overdue', async () => {
  const { schedules } = await deploy({}, { worker: false });
  const mine = { name: 'mine', task: 'report' };
  const first = await schedules.upsert({ ...mine, every: CENTURY });
  expect(first.nextRunAt).toEqual(new Date(36_500 * DAY));
  await schedules.remove('mine');
  expect(await schedules.upsert({ ...mine, every: CENTURY })).toEqual(first);

  await backdate(new Date(0));
  for (const same of [
    { every: 36_500 * DAY },
    { expression: first.expression, timeZone: first.timeZone },
    { every: '876000h', overlap: 'skip' },
  ] as const) {
    const saved = await schedules.upsert({ ...mine, ...same });
    expect(saved).toMatchObject({ expression: '@every 36500d', nextRunAt: new Date(0) });
  }

  const changed = await schedules.upsert({ ...mine, expression: YEARLY });
  expect(changed.nextRunAt).toEqual(new Date(Date.UTC(new Date().getUTCFullYear() + 1, 0, 1)));
});

it.each([
  ['latest', 1],
  ['all', 100],
  ['none', 0],
])('after a long downtime, catchUp %s makes %i jobs', async (catchUp, count) => {
  const crons = { report: { every: '100d', catchUp } };
  const latest = Math.floor(Date.now() / (100 * DAY));
  await (await deploy(crons)).app.close();
  await backdate(new Date(0));

  const { schedules } = await deploy(crons);

  const nextRunAt = new Date((latest + 1) * 100 * DAY);
  await eventually(async () => expect(await schedules.list()).toMatchObject([{ nextRunAt }]));
  expect(await ticksOf('report')).toEqual(
    Array.from({ length: count }, (_, index) => (latest - count + 1 + index) * 100 * DAY),
  );
});

it('refuses bad options, and saves nothing', async () => {
  const { schedules } = await deploy({}, { worker: false });

  for (const [options, message] of [
    [{}, /expression or every, but has neither/],
    [{ every: '1m', expression: YEARLY }, /expression or every, but has both/],
    [{ every: 300 }, /every must be at least a second.*300/],
    [{ every: '5 minutes' }, /every must be milliseconds or a string/],
    [{ every: null }, /every must be milliseconds or a string/],
    [{ every: Infinity }, /every must be between/],
    [{ every: '1d', timeZone: 'Europe/Berlin' }, /timeZone must be left out/],
    [{ expression: '@every 1h30m' }, /interval in expression must be.*1h30m/],
    [{ expression: `${YEARLY} (overlap: skip)` }, /five or six cron fields/],
    [{ every: '1m', overlap: false }, /overlap must be "allow" or "skip"/],
  ] as const) {
    const saving = schedules.upsert({ name: 'mine', task: 'report', ...(options as any) });
    await expect(saving).rejects.toThrow(message);
    await expect(saving).rejects.toThrow(InvalidOptionError);
  }

  expect(await schedules.list()).toEqual([]);
  await expect(deploy({ report: { every: 5 } })).rejects.toThrow(/Handler\.run.*cron\.every/);
});
