import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { EVERY_SECOND, YEARLY, scheduleTools } from '../support/schedules.js';
import { NO_POLLING, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const { deploy, ticksOf, fires, backdate } = scheduleTools(bed);
const year = new Date().getUTCFullYear();
const newYear = (yearsAgo: number) => new Date(Date.UTC(year - yearsAgo, 0, 1));
const mine = { name: 'mine', task: 'unserved', expression: YEARLY };

/** Has three workers fire the ticks since some years ago, and stop. */
async function tickSince(yearsAgo: number) {
  await bed.sql(`update queue.schedules set last_run_at = last_run_at - interval '100 years'`);
  await backdate(newYear(yearsAgo));
  const workers = await Promise.all([deploy({}), deploy({}), deploy({})]);
  await eventually(async () => {
    for (const { nextRunAt } of await workers[0].schedules.list())
      expect(nextRunAt).toEqual(newYear(-1));
  });
  await Promise.all(workers.map(({ app }) => app.close()));
}

describe("overlap: 'skip'", () => {
  it('lets ticks pass while the job runs or waits for a retry, and goes on when it ends', async () => {
    const finish = latch();
    const run = (_, job) =>
      job.attempt > 1 ? finish.opened : Promise.reject(new Error('Not yet'));
    const cron = { expression: EVERY_SECOND, overlap: 'skip' } as const;
    const start = () => bed.start([handler('report', run, { cron, backoff: () => '1.1s' })]);
    const [{ schedules }] = await Promise.all([deploy({}, { worker: false }), start(), start()]);
    bed.defer(() => finish.open());
    const [first] = await fires('report', 1);

    await eventually(async () => {
      const [{ nextRunAt }] = await schedules.list();
      expect(+nextRunAt).toBeGreaterThanOrEqual(first + 3000);
    });

    expect(await ticksOf('report')).toEqual([first]);
    expect(await schedules.list()).toMatchObject([
      { expression: EVERY_SECOND, overlap: 'skip', lastRunAt: new Date(first) },
    ]);
    finish.open();
    expect((await fires('report', 2))[1]).toBeGreaterThanOrEqual(first + 3000);
  });

  it('catches up with one job, and with none until that is cancelled or deleted', async () => {
    const { schedules, queue, jobs } = await deploy({}, { worker: false });
    await schedules.upsert({ ...mine, overlap: 'skip', catchUp: 'all' });

    await tickSince(5);
    await tickSince(5);
    expect(await ticksOf('mine')).toEqual([+newYear(0)]);

    await queue.cancel((await jobs.find())[0].id);
    await tickSince(5);
    expect(await jobs.find()).toMatchObject([{ state: 'pending' }, { state: 'cancelled' }]);

    await bed.sql('delete from queue.jobs');
    await tickSince(5);
    expect(await ticksOf('mine')).toHaveLength(1);
  });

  it('waits for all the jobs from before it was turned on, and not for those of others', async () => {
    const { schedules, queue } = await deploy({}, { worker: false });
    await schedules.upsert(mine);
    await schedules.upsert({ ...mine, name: 'other' });
    const [earlier, later] = [await schedules.runNow('mine'), await schedules.runNow('mine')];
    await schedules.runNow('other');
    await queue.cancel(later.id);
    await schedules.upsert({ ...mine, overlap: 'skip' });

    await tickSince(0);
    expect(await ticksOf('mine')).toHaveLength(2);
    expect(await schedules.runNow('mine')).toEqual({ id: earlier.id, created: false });

    await queue.cancel(earlier.id);
    await tickSince(0);
    expect(await ticksOf('mine')).toHaveLength(3);
  });

  it('gives each of many schedules one job, which is its own last job', async () => {
    const { schedules } = await deploy({}, { worker: false });
    const names = Array.from({ length: 450 }, (_, n) => `customer ${n}`);
    await Promise.all(names.map((name) => schedules.upsert({ ...mine, name, overlap: 'skip' })));

    await tickSince(2);
    await tickSince(2);

    const made = await bed.sql(`select id::text, metadata ->> 'schedule' as name
      from queue.jobs order by metadata ->> 'schedule' collate "C"`);
    expect(made).toHaveLength(450);
    const listed = await schedules.list();
    expect(listed.map(({ name, lastJob }) => ({ name, id: lastJob?.id }))).toEqual(made);
  });
});

describe('runNow', () => {
  it('runs a schedule from code at once, from a process without it, and keeps the next tick', async () => {
    const cron = { expression: YEARLY, payload: { since: new Date(5) } };
    await bed.start([handler('report', (payload) => payload, { cron })], { worker: NO_POLLING });
    const { schedules, queue, jobs } = await deploy({}, { worker: false });

    const ref = await schedules.runNow('report');

    expect(await queue.waitFor(ref)).toEqual(cron.payload);
    const { metadata, createdAt, finishedAt } = (await jobs.findById(ref.id))!;
    expect(metadata).toEqual({ schedule: 'report', scheduledAt: createdAt.toISOString() });
    expect(await schedules.list()).toMatchObject([
      {
        nextRunAt: newYear(-1),
        lastRunAt: null,
        lastJob: { id: ref.id, state: 'completed', createdAt, finishedAt, error: null },
      },
    ]);
  });

  it('does not take the place of an overdue tick', async () => {
    const { schedules } = await deploy({}, { worker: false });
    await schedules.upsert(mine);
    await backdate(newYear(0));

    await schedules.runNow('mine');
    await deploy({});

    expect((await fires('mine', 2))[1]).toBe(+newYear(0));
  });

  it.each([
    ['allow', 12],
    ['skip', 1],
  ] as const)('with overlap %s, twelve calls at once make %i', async (overlap, count) => {
    const { schedules, queue } = await deploy({}, { worker: false });
    await schedules.upsert({ ...mine, overlap });

    for (let round = 1; round <= 5; round++) {
      const refs = await Promise.all(Array.from({ length: 12 }, () => schedules.runNow('mine')));

      expect(refs.filter(({ created }) => created)).toHaveLength(count);
      expect(new Set(refs.map(({ id }) => id)).size).toBe(count);
      expect(await ticksOf('mine')).toHaveLength(round * count);
      await queue.cancel(refs[0].id);
    }
  });

  it('refuses a name that is unknown or stands for two, and a schedule that stays locked', async () => {
    const { schedules, jobs } = await deploy({ report: { expression: YEARLY, payload: 'code' } });
    await schedules.upsert({ ...mine, name: 'report', payload: 'runtime' });
    const transaction = await bed.client();

    await expect(schedules.runNow('repot')).rejects.toThrow('There is no schedule named "repot"');
    await expect(schedules.runNow('')).rejects.toThrow(/name must be a non-empty string/);
    await expect(schedules.runNow('report')).rejects.toThrow(/Two schedules are named "report"/);
    await expect(schedules.runNow('report', { source: 'db' as any })).rejects.toThrow(/source/);
    await transaction.query('begin');
    await schedules.upsert({ ...mine, name: 'report' }, { transaction });
    await expect(schedules.runNow('report', { source: 'runtime' })).rejects.toThrow(
      /"report" is being changed by a transaction/,
    );
    await transaction.query('rollback');
    expect(await jobs.find()).toEqual([]);

    for (const source of ['code', 'runtime'] as const) {
      const { id } = await schedules.runNow('report', { source });
      expect(await jobs.findById(id)).toMatchObject({ payload: source });
    }
  });
});

it('lists the last job with its latest error, and without its state once it is gone', async () => {
  const fail = (_, job) => Promise.reject(new Error(`Attempt ${job.attempt}`));
  const { jobs } = await bed.start([handler('fails', fail, { maxAttempts: 2, backoff: () => 0 })]);
  const { schedules } = await deploy({}, { worker: false });
  const definition = { ...mine, task: 'fails', catchUp: 'all' } as const;
  await schedules.upsert(definition);

  await tickSince(2);

  const [latest] = await jobs.find({ metadata: { scheduledAt: newYear(0).toISOString() } });
  const { id, createdAt, finishedAt } = await reaches(jobs, latest, 'failed');
  const lastJob = { id, state: 'failed', createdAt, finishedAt, error: 'Attempt 2' };
  expect(await schedules.list()).toMatchObject([{ lastJob }]);
  expect(await schedules.upsert(definition)).toMatchObject({ lastJob });

  await bed.sql('delete from queue.jobs where id = $1', [id]);
  expect(await schedules.list()).toMatchObject([
    { lastJob: { id, state: null, createdAt, finishedAt: null, error: null } },
  ]);
});
