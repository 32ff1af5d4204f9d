import { readFileSync } from 'node:fs';
import { ScheduleService } from 'nest-pg-queue';
import type { JobContext } from 'nest-pg-queue';
import { DUMPED_SCHEMA, OPTIONS, RICH, TASK_NAMES, handlers } from './released/app.js';
import type { TaskName } from './released/app.js';
import { LATER_OPTIONS, laterHandlers } from './released/later-app.js';
import { eventually } from '../support/eventually.js';
import { reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();

/** Loads a fixture as if it had been written just now, and gives what its release read from it. */
async function restore(version: string) {
  const file = (type: string) =>
    readFileSync(new URL(`./released/${version}.${type}`, import.meta.url), 'utf8');
  // Whole seconds, so that a schedule that ticks every second stays on its ticks.
  const ageS = Math.floor((Date.now() - Date.parse(JSON.parse(file('json')).writtenAt)) / 1000);

  const client = await bed.client();
  await client.query(file('sql').replaceAll(DUMPED_SCHEMA, bed.schema));
  const { rows: times } = await client.query(
    `select table_name, column_name from information_schema.columns
     where table_schema = $1 and udt_name = 'timestamptz'`,
    [bed.schema],
  );
  for (const { table_name: table, column_name: column } of times) {
    // The year 9999 stands for never.
    await bed.sql(
      `update queue.${table} set ${column} = ${column} + $1 * interval '1s' where ${column} < '9999-01-01'`,
      [ageS],
    );
  }

  return JSON.parse(file('json'), (key, value) => {
    if (value === 'RICH') return RICH;
    // An error's time is inside JSON, where it was not moved.
    if (key === 'at' || (key === 'runAt' && value.startsWith('9999'))) return new Date(value);
    const isColumn = /^(created|run|started|finished|nextRun|lastRun)At$/.test(key);
    return isColumn && value !== null ? new Date(Date.parse(value) + ageS * 1000) : value;
  });
}

describe.each(['0.1.0', '0.2.0'])('a database that release %s left', (version) => {
  it('reads as it did then', async () => {
    const then = await restore(version);
    const { app, jobs } = await bed.start([], { ...OPTIONS, worker: false });

    const found = await jobs.find({ limit: 1000 });
    expect(new Set(found.map(({ state }) => state)).size).toBe(5);
    expect(found).toMatchObject(then.jobs);
    expect(await app.get(ScheduleService).list()).toMatchObject(then.schedules);

    const [{ payload, result, progress, metadata }] = await jobs.find({ task: 'succeeds' });
    for (const value of [payload, result, progress, metadata]) expect(value).toEqual(RICH);
    expect(await jobs.find({ metadata: { shop: 7 } })).toMatchObject([{ payload: 'urgent' }]);
    const stats = await jobs.stats();
    expect(stats.filter(({ paused }) => paused)).toMatchObject([{ task: 'paused', pending: 1 }]);
    expect(stats.find(({ task }) => task === 'rated')).toMatchObject({ completed: 2, pending: 1 });
  });

  it('keeps its unique keys, and goes on with its ids', async () => {
    const then = await restore(version);
    const { queue, jobs } = await bed.start([], { ...OPTIONS, worker: false });
    const old = (payload: string) => ({
      id: then.jobs.find((job: any) => job.payload === payload).id,
      created: false,
    });

    expect(await queue.enqueue('keyed', 'new', { unique: 'keep' })).toEqual(old('kept'));
    const unique = { key: 'replace', onConflict: 'replace' } as const;
    expect(await queue.enqueue('keyed', 'new', { unique })).toEqual(old('replaced'));
    expect((await jobs.find({ task: 'keyed' })).map((job) => job.payload)).toEqual(['new', 'kept']);
    expect(await queue.enqueue('running', 'new', { unique: 'held' })).toEqual(old('holds its key'));

    const added = await queue.enqueue('running', 'new', { unique: 'freed' });
    expect(added.created).toBe(true);
    expect(Number(added.id)).toBeGreaterThan(Number(then.jobs[0].id));
  });

  it('is worked off, within the limits that were in use', async () => {
    const then = await restore(version);
    const runs: { payload: unknown; job: JobContext }[] = [];
    const record = (payload: unknown, job: JobContext) => void runs.push({ payload, job });
    const ran = (task: TaskName) =>
      runs.filter(({ job }) => job.task === task).map(({ payload }) => payload);
    const { app, queue, jobs } = await bed.start(
      handlers(Object.fromEntries(TASK_NAMES.map((task) => [task, record]))),
      { ...OPTIONS, worker: { concurrency: 1 } },
    );
    await reaches(jobs, await queue.enqueue('rated-per-group', 'new', { group: 'b' }), 'completed');

    // The old process's jobs are rescued after some seconds, in which all else has had its chance.
    const limited = ['exclusive', 'ordered', 'one-per-group'] as const;
    await eventually(async () => {
      const finished = await jobs.find({ task: ['running', ...limited], state: 'completed' });
      expect(finished.map(({ attempt }) => attempt)).toEqual(Array(8).fill(1));
    });
    for (const task of limited) expect(ran(task)).toEqual(['first', 'second']);
    expect(ran('waits')).toEqual(['urgent', RICH, 'from SQL']);
    expect(ran('rated-per-group')).toEqual(['new']);
    const resting = ['succeeds', 'fails', 'backs-off', 'keyed', 'paused', 'rated', 'yearly'];
    expect(runs.filter(({ job }) => resting.includes(job.task))).toEqual([]);

    const oldIds = new Set(then.jobs.map((job: any) => job.id));
    const ticks = runs.filter(({ job }) => job.metadata.schedule && !oldIds.has(job.id));
    expect(
      Object.fromEntries(ticks.map(({ job, payload }) => [job.metadata.schedule, payload])),
    ).toEqual({ ticks: 'from code', often: RICH });
    const neverRun = (all: any[]) => all.filter(({ lastRunAt }) => lastRunAt === null);
    expect(neverRun(await app.get(ScheduleService).list())).toMatchObject(neverRun(then.schedules));

    await queue.resume('paused');
    expect(await jobs.retryMany({ task: ['fails', 'waits'] })).toBe(2);
    await eventually(() =>
      expect([...ran('paused'), ...ran('fails'), ran('waits').at(-1)]).toEqual([
        'paused',
        'failed',
        'cancelled',
      ]),
    );
  });
});

describe.each(['0.2.0'])('the workflows and controls that release %s left', (version) => {
  it('go on from where they were', async () => {
    await restore(version);
    const { queue, jobs } = await bed.start(
      laterHandlers(() => 'charged again'),
      { ...OPTIONS, ...LATER_OPTIONS },
    );
    const [checkout] = await jobs.find({ task: 'checkout' });
    await queue.send(checkout.id, 'note', 'sent again', { key: 'once' });
    await reaches(jobs, await queue.enqueue('double', 3), 'completed');
    expect(await jobs.find({ task: 'pack' })).toMatchObject([
      { state: 'pending', parentId: checkout.id },
    ]);

    await queue.resume({ pool: 'packing' });

    expect(await queue.waitFor(checkout.id)).toEqual({
      charged: RICH,
      approval: RICH,
      results: [2, 4],
      packed: 'packed box',
      note: 'unread',
    });
    expect(await jobs.find({ phase: 'waiting' })).toMatchObject([{ task: 'naps' }]);
    expect(await jobs.find({ task: 'metered' })).toMatchObject([
      { state: 'pending' },
      { state: 'completed' },
    ]);
  });
});
