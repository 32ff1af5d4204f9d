import { ScheduleService, defineTask } from 'nest-pg-queue';
import { z } from 'zod';
import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { EVERY_SECOND, YEARLY, scheduleTools } from '../support/schedules.js';
import { NO_POLLING, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const { deploy, ticksOf, fires, backdate } = scheduleTools(bed);
const noop = () => undefined;

describe('cron on @Task', () => {
  it('runs the handler with the payload and the time of the tick, without a poll', async () => {
    const ran = latch<any>();
    const payload = { since: new Date(5), list: [1n] };
    const cron = { expression: EVERY_SECOND, payload };
    await bed.start([handler('report', (given, job) => ran.open({ given, job }), { cron })], {
      worker: NO_POLLING,
    });

    const { given, job } = await ran.opened;

    expect(given).toEqual(payload);
    expect(job.metadata).toEqual({
      schedule: 'report',
      scheduledAt: expect.stringMatching(/^\d{4}-.*\.000Z$/),
    });
    expect(
      await bed.sql(
        `select from queue.jobs where created_at < (metadata->>'scheduledAt')::timestamptz`,
      ),
    ).toEqual([]);
    expect(bed.logs).toEqual([]);
  });

  it('takes five fields and a time zone, and is listed once the app has started', async () => {
    const { schedules } = await deploy({
      plain: YEARLY,
      zoned: { expression: YEARLY, timeZone: 'Asia/Kolkata', catchUp: 'none', payload: [1] },
      unscheduled: undefined,
    });

    const [plain, zoned, ...rest] = await schedules.list();

    expect(plain).toEqual({
      name: 'plain',
      source: 'code',
      task: 'plain',
      expression: YEARLY,
      timeZone: 'UTC',
      catchUp: 'latest',
      overlap: 'allow',
      payload: undefined,
      nextRunAt: new Date(Date.UTC(new Date().getUTCFullYear() + 1, 0, 1)),
      lastRunAt: null,
      lastJob: null,
    });
    expect(zoned).toMatchObject({ timeZone: 'Asia/Kolkata', catchUp: 'none', payload: [1] });
    expect(zoned.nextRunAt.toISOString()).toMatch(/-12-31T18:30:00/);
    expect(rest).toEqual([]);
  });

  it.each([
    ['61 * * * *', /cron\.expression must be five or six cron fields.*minute: 61/],
    ['* * * *', /five or six cron fields/],
    ['* * * * * * 2030', /five or six cron fields/],
    ['2030-01-01T00:00:00', /five or six cron fields/],
    ['0 0 30 2 *', /matches some date/],
    ['', /cron\.expression must be a non-empty string/],
    [5, /cron must be an object/],
    [{ expression: YEARLY, timeZone: 'Mars/Olympus' }, /cron\.timeZone must be an IANA.*Olympus/],
    [{ expression: YEARLY, timezone: 'UTC' }, /Did you mean "timeZone"/],
    [{ expression: YEARLY, catchUp: true }, /cron\.catchUp must be "latest" or/],
    [{ expression: YEARLY, payload: { run: noop } }, /payload\.run/],
  ])('stops start-up over %j, naming the handler', async (cron, message) => {
    const error = await deploy({ report: cron }).catch((thrown) => thrown);

    expect(error.message).toMatch(message);
    expect(error.message).toContain('Handler.run (in AppModule)');
  });

  it('stops start-up if the payload does not match the schema', async () => {
    const Report = defineTask('report', { schema: z.object({ days: z.number() }) });

    await expect(bed.start([handler(Report, noop, { cron: YEARLY })])).rejects.toThrow(
      /Handler\.run.*does not match the schema/,
    );
  });
});

describe('after downtime', () => {
  const year = new Date().getUTCFullYear();
  const newYear = (yearsAgo: number) => new Date(Date.UTC(year - yearsAgo, 0, 1));

  it.each([
    ['latest', [0]],
    ['all', [3, 2, 1, 0]],
    ['none', []],
  ])('catchUp %s makes up for the ticks of %j years ago', async (catchUp, yearsAgo) => {
    const crons = { report: { expression: YEARLY, catchUp } };
    await (await deploy(crons)).app.close();
    await backdate(newYear(3));

    const [{ schedules }] = await Promise.all([deploy(crons), deploy(crons), deploy(crons)]);

    await eventually(async () =>
      expect(await schedules.list()).toMatchObject([{ nextRunAt: newYear(-1) }]),
    );
    expect(await ticksOf('report')).toEqual(yearsAgo.map((ago) => newYear(ago).getTime()));
  });

  it('catchUp all is bounded to the last 100 ticks', async () => {
    const crons = { report: { expression: YEARLY, catchUp: 'all' } };
    await (await deploy(crons)).app.close();
    await backdate(newYear(150));

    await deploy(crons);

    expect(await fires('report', 100)).toEqual(
      Array.from({ length: 100 }, (_, index) => newYear(99 - index).getTime()),
    );
  });

  it('a missed tick survives an edit that keeps the times, and gets the new payload', async () => {
    await (await deploy({ report: { expression: YEARLY, payload: 'old' } })).app.close();
    await backdate(newYear(0));

    const { jobs } = await deploy({ report: { expression: YEARLY, payload: 'new' } });

    await fires('report', 1);
    expect(await jobs.find()).toMatchObject([{ payload: 'new' }]);
  });
});

describe('ScheduleService', () => {
  const producer = async () => (await bed.start([], { worker: false })).app.get(ScheduleService);

  it('wakes the workers of other processes for a new schedule, until it is removed', async () => {
    await deploy({ digest: undefined, clock: undefined });
    const schedules = await producer();

    await schedules.upsert({ name: "o'brien", task: 'digest', expression: EVERY_SECOND });
    // Sooner than a worker would look by itself.
    await eventually(async () => expect(await ticksOf("o'brien")).not.toEqual([]), 15_000);
    expect(await schedules.remove("o'brien")).toBe(true);
    const fired = await ticksOf("o'brien");

    await schedules.upsert({ name: 'clock', task: 'clock', expression: EVERY_SECOND });
    await fires('clock', 2);
    expect(await ticksOf("o'brien")).toEqual(fired);
    expect(await schedules.remove("o'brien")).toBe(false);
  });

  it('keeps the next run when saved again, and moves it when the times change', async () => {
    const schedules = await producer();
    const definition = { name: 'acme', task: 'digest', expression: YEARLY };
    await schedules.upsert(definition);
    await backdate(new Date(0));

    const same = await schedules.upsert({ ...definition, payload: new Set([1]) });
    const moved = await schedules.upsert({ ...definition, timeZone: 'Asia/Tokyo' });

    expect(same).toMatchObject({
      source: 'runtime',
      payload: new Set([1]),
      nextRunAt: new Date(0),
    });
    expect(moved.nextRunAt.toISOString()).toMatch(/-12-31T15:00:00/);
    expect(await schedules.list()).toEqual([moved]);
  });

  it('never touches a schedule from code, even of the same name', async () => {
    const { schedules } = await deploy({ report: YEARLY });

    await schedules.upsert({ name: 'report', task: 'other', expression: '0 0 2 1 *' });
    expect(await schedules.list()).toMatchObject([{ source: 'code' }, { source: 'runtime' }]);
    await schedules.remove('report');

    expect(await schedules.list()).toMatchObject([{ source: 'code', expression: YEARLY }]);
  });

  it('refuses a bad definition, and stores nothing', async () => {
    const schedules = await producer();
    const Typed = defineTask('typed', { schema: z.object({ days: z.number() }) });

    for (const [change, message] of [
      [{ name: '' }, /A schedule name must be a non-empty string/],
      [{ name: 'a\0' }, /free of NUL/],
      [{ task: undefined }, /A task name/],
      [{ expression: 'soon' }, /^expression must be five or six cron fields/],
      [{ timeZone: 'Nowhere' }, /^timeZone must be an IANA/],
      [{ cron: YEARLY }, /Unknown option "cron"/],
      [{ task: Typed, payload: { days: '1' } }, /payload\.days/],
    ] as const) {
      const definition: any = { name: 'a', task: 'digest', expression: YEARLY, ...change };
      await expect(schedules.upsert(definition)).rejects.toThrow(message);
    }
    expect(await schedules.list()).toEqual([]);
  });

  it('fires each of more due schedules than one batch holds, once', async () => {
    await producer();
    await bed.sql(
      `insert into queue.schedules (name, source, task, expression, time_zone, catch_up, payload, next_run_at)
       select n, 'runtime', 'digest', $1, 'UTC', 'latest', '1', date_trunc('year', now(), 'UTC')
       from generate_series(1, 450) n`,
      [YEARLY],
    );

    await Promise.all([deploy({}), deploy({})]);

    await eventually(async () =>
      expect(await bed.sql('select from queue.schedules where next_run_at < now()')).toEqual([]),
    );
    expect(
      await bed.sql(
        `select count(*)::int as jobs, count(distinct metadata)::int as ticks from queue.jobs`,
      ),
    ).toEqual([{ jobs: 450, ticks: 450 }]);
  });

  it('does not repeat a tick that an edit has made the next run again', async () => {
    const definition = { name: 'acme', task: 'digest', expression: YEARLY };
    const { schedules } = await deploy({});
    const tick = new Date(Date.UTC(new Date().getUTCFullYear(), 0, 1));
    await schedules.upsert(definition);

    for (let round = 0; round < 2; round++) {
      await backdate(tick);
      await schedules.upsert(definition);
      await eventually(async () => expect((await schedules.list())[0].nextRunAt).not.toEqual(tick));
    }

    expect(await ticksOf('acme')).toEqual([tick.getTime()]);
  });

  it('reports once a schedule that this process cannot read, and fires the others', async () => {
    const schedules = await producer();
    await schedules.upsert({ name: 'odd', task: 'digest', expression: EVERY_SECOND });
    await bed.sql(`update queue.schedules set time_zone = 'Future/Zone'`);

    await deploy({ clock: EVERY_SECOND });

    await fires('clock', 2);
    expect(bed.logs).toEqual([expect.stringMatching(/^error: .*"odd".*Future\/Zone/)]);
  });
});
