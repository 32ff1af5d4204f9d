import { jest } from '@jest/globals';
import fc from 'fast-check';
import { InvalidOptionError } from 'nest-pg-queue';
import { Database } from '../../libs/pg-queue/src/database/database.js';
import { LATE_INDEXES } from '../../libs/pg-queue/src/database/migrations/002/late-indexes.js';
import { eventually } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const START = Date.UTC(2020, 0, 1);

/** Jobs in which each property has common values, rare ones, and ones that only old jobs have. */
function seed(count) {
  const pick = (salt, values) => `(case when n <= 300 and n % 2 = 0 then ${values[0]}
    when hashint4(n + ${salt}) % 97 = 0 then ${values[1]}
    when hashint4(n + ${salt}) % 3 = 0 then ${values[2]} else ${values[3]} end)`;
  return bed.sql(`
    insert into queue.jobs (task, payload, bytes, created_at, run_at, due, state, final_state, finished_at,
      attempt, group_key, given_key, parent_id, metadata, errors)
    select ${pick(1e5, [`'old'`, `'rare'`, `'some'`, `'most'`])}, jsonb_build_object('order', n % 500), 1,
      to_timestamp(${START / 1000} + n), now() + (n % 4)::int * interval '1h', n % 4 = 0, state,
      nullif(state, 'pending'), case when state <> 'pending' then to_timestamp(${START / 1000} + n + n % 9) end, (n % 4 = 1)::int,
      ${pick(2e5, [`'old'`, `'rare'`, `'some'`, 'null'])}, ${pick(3e5, [`'old'`, `'rare'`, `'some'`, 'null'])},
      ${pick(4e5, [1, 2, 3, 'null'])}, ${pick(5e5, [`'{"k":"old"}'`, `'{"k":"rare"}'`, `'{"k":"some"}'`, 'null'])}::jsonb,
      case when n % 7 = 0 then '[{"name":"Error","message":"earlier"},{"name":"Error","message":"Time out"}]'::jsonb end
    from generate_series(1, ${count}) n,
      lateral (select ${pick(6e5, [`'cancelled'`, `'pending'`, `'failed'`, `'completed'`])}::queue.job_state) s (state)`);
}

/** How many rows of jobs each statement reads that a spy on `runAside` saw. */
async function rowsReadBy(database: Database, spy) {
  const rowsRead = (plan) =>
    (plan['Relation Name'] === 'jobs'
      ? (plan['Actual Rows'] + (plan['Rows Removed by Filter'] ?? 0)) * plan['Actual Loops']
      : 0) + (plan.Plans ?? []).reduce((sum, inner) => sum + rowsRead(inner), 0);
  const steps: { name: string; rows: number }[] = [];
  for (const [statement, params] of spy.mock.calls) {
    const { text, ...rest } = statement.bind(database.names, params);
    const explained = { ...rest, text: `explain (analyze, format json) ${text}` };
    const explain = { call: () => ({ name: '', statement: explained }) };
    const [row] = await database.run<any, any>(explain as any, {});
    steps.push({ name: statement.name, rows: rowsRead(row['QUERY PLAN'][0].Plan) });
  }
  return steps;
}

describe('find', () => {
  it.each(['with', 'without'])(
    'gives just what matches, page by page, %s the late indexes',
    async (mode) => {
      const { jobs } = await bed.start([], { worker: false });
      await seed(3000);
      if (mode === 'without')
        for (const name in LATE_INDEXES) await bed.sql(`drop index queue.${name}`);
      const rows = await bed.sql('select * from queue.jobs order by id desc');
      const phaseOf = ({ due, attempt }) => (due ? 'due' : attempt ? 'retrying' : 'scheduled');
      const tests = {
        task: (row, tasks) => tasks.includes(row.task),
        state: (row, states) => states.includes(row.state),
        phase: (row, phase) => row.state === 'pending' && phaseOf(row) === phase,
        group: (row, group) => row.group_key === group,
        uniqueKey: (row, key) => row.given_key === key,
        parent: (row, id) => row.parent_id === id,
        metadata: (row, { k }) => row.metadata?.k === k,
        payload: (row, { order }) => row.payload.order === order,
        error: (row, text) => row.errors !== null && text !== 'earlier',
        since: (row, time) => row.created_at >= time,
      };
      const value = fc.constantFrom('old', 'rare', 'some', 'none');
      const parts = {
        task: fc.array(fc.oneof(value, fc.constant('most')), { maxLength: 3 }),
        state: fc.subarray(['pending', 'completed', 'failed', 'cancelled']),
        phase: fc.constantFrom('due', 'scheduled', 'retrying', 'waiting'),
        group: value,
        uniqueKey: value,
        parent: fc.constantFrom('1', '2', '3', '4'),
        metadata: fc.record({ k: value }),
        payload: fc.record({ order: fc.nat(600) }),
        error: fc.constantFrom('time OUT', 'earlier'),
        since: fc.nat(3000).map((seconds) => new Date(START + seconds * 1000)),
      };
      const filters = fc
        .subarray(Object.keys(parts), { minLength: 1, maxLength: 3 })
        .chain((keys) => fc.record(Object.fromEntries(keys.map((key) => [key, parts[key]]))));

      await fc.assert(
        fc.asyncProperty(filters, fc.integer({ min: 1, max: 60 }), async (filter: any, limit) => {
          const wanted = rows
            .filter((row) => Object.keys(filter).every((key) => tests[key](row, filter[key])))
            .map(({ id }) => id);
          const first = await jobs.find({ ...filter, limit });
          const second = await jobs.find({ ...filter, limit, before: first.at(-1)?.id });
          expect([...first, ...second].map(({ id }) => id)).toEqual(wanted.slice(0, 2 * limit));
        }),
        { seed: 1, numRuns: 120 },
      );
    },
  );

  it('and stats read little of a large history', async () => {
    const seeding = await bed.start([], { worker: false });
    await bed.sql('alter table queue.jobs set (autovacuum_enabled = false)');
    await seed(1000);
    await bed.sql(`insert into queue.jobs (task, payload, bytes, run_at, due, state, final_state, finished_at,
        group_key, given_key, metadata)
      select 'crowd', '1', 1, now(), true, 'completed', 'completed', now(), 'g', n, '{"k":1}' from generate_series(1, 30000) n`);
    const { jobs, app } = seeding;
    await jobs.stats();
    const database = app.get(Database);
    const statements = jest.spyOn(database, 'runAside');

    await jobs.stats();
    for (const filter of [
      { task: 'old' },
      { state: 'cancelled' },
      { state: 'pending' },
      { group: 'old' },
      { uniqueKey: 'old' },
      { parent: '1' },
      { metadata: { k: 'old' } },
      { task: 'rare', state: 'failed' },
    ] as const)
      expect(await jobs.find(filter)).not.toEqual([]);
    expect(await jobs.find({ since: new Date(Date.now() + 3_600_000) })).toEqual([]);

    const steps = await rowsReadBy(database, statements);
    // A search gives its time to whichever path has had least, so on a busy machine ids may go far.
    for (const { name, rows } of steps)
      if (!name.endsWith('by-id')) expect(rows).toBeLessThan(2000);
    expect(new Set(steps.map(({ name }) => name)).size).toBe(8);
  });

  it('takes short steps among hundreds of tasks, and passes over a backlog in another phase', async () => {
    const { jobs, app } = await bed.start([], { worker: false });
    await bed.sql(`insert into queue.jobs (task, payload, bytes, run_at, due, state, final_state, finished_at)
      select 't' || n % 200, to_jsonb(n), 1, now(), true, 'failed', 'failed', now() from generate_series(1, 8000) n;
      select queue.enqueue('a') from generate_series(1, 300)`);
    const database = app.get(Database);
    const statements = jest.spyOn(database, 'runAside');

    expect(await jobs.find({ phase: 'retrying' })).toEqual([]);
    expect(statements).toHaveBeenCalledTimes(2);
    statements.mockClear();
    const failed = await jobs.find({ state: 'failed' });

    expect(failed.map(({ payload }) => payload)).toEqual(
      Array.from({ length: 50 }, (_, n) => 8000 - n),
    );
    const [, byTask] = await rowsReadBy(database, statements);
    expect(byTask.name).toMatch(/by-task$/);
    expect(byTask.rows).toBeLessThan(2000);
  });

  it('says how far it looked when its time runs out, and goes on from there', async () => {
    const { jobs } = await bed.start([], { worker: false });
    await seed(2000);
    const found: string[] = [];
    const stops: string[] = [];

    for (let before: string | undefined; ;) {
      const page = await jobs.find({ payload: { order: 7 }, timeout: 0, before });
      found.push(...page.map(({ id }) => id));
      if (!(before = page.stoppedAt)) break;
      stops.push(before);
    }

    expect(stops[0]).toBe('1901');
    expect(found).toEqual(['1507', '1007', '507', '7']);
    expect(await jobs.find({ payload: { order: 7 } })).not.toHaveProperty('stoppedAt');

    await bed.sql('drop index queue.jobs_by_group');
    expect((await jobs.find({ group: 'none', timeout: 0, before: '500' })).stoppedAt).toBe('400');
  });

  it('finds a job by its key after it has run, and by what explains its error', async () => {
    const cause = Object.assign(new Error('no "route" 100%'), { code: 'EHOSTUNREACH' });
    const { queue, jobs } = await bed.start([
      handler('a', () => Promise.reject(new TypeError('fetch failed', { cause })), {
        maxAttempts: 1,
      }),
    ]);
    const ref = await queue.enqueue('a', { at: new Date(0), n: 2n ** 60n }, { unique: 'order 7' });
    const [{ id }] = await bed.sql(
      `select queue.enqueue('b', '{"n": 1152921504606846976}', unique_key => 'order 7') as id`,
    );
    const { createdAt } = await reaches(jobs, ref, 'failed');
    const ids = async (filter) => (await jobs.find(filter)).map((job) => job.id);

    expect(await ids({ uniqueKey: 'order 7' })).toEqual([id, ref.id]);
    expect(await ids({ payload: { n: 2n ** 60n } })).toEqual([id, ref.id]);
    expect(await ids({ payload: { at: new Date(0) } })).toEqual([ref.id]);
    for (const error of ['typeerror: fetch', 'EHOSTUNREACH', '"route" 100%'])
      expect(await ids({ error })).toEqual([ref.id]);
    for (const error of ['f%d', 'message', 'search.e2e']) expect(await ids({ error })).toEqual([]);
    expect(await ids({ task: 'a', since: createdAt })).toEqual([ref.id]);
    expect(await ids({ until: createdAt })).toEqual([]);
  });

  it.each([
    [{ phase: 'failed' }, /phase must be/],
    [{ since: '2030-01-01' }, /since must be a valid Date/],
    [{ since: new Date(1), until: new Date(0) }, /until must be no earlier/],
    [{ parent: 'abc' }, /parent must be the id/],
    [{ error: '' }, /error must be a non-empty/],
    [{ uniqueKey: 7 }, /uniqueKey must be/],
    [{ payload: {} }, /payload is empty/],
    [{ payload: { order: undefined } }, /payload.order is undefined/],
    [{ error: undefined }, /error is undefined/],
  ])('refuses %j for a change', async (filter: any, message) => {
    const { queue, jobs } = await bed.start([], { worker: false });
    await queue.enqueue('a', { order: 1 });

    const refusal = await jobs.deleteMany(filter).catch((error) => error);

    expect(refusal).toBeInstanceOf(InvalidOptionError);
    expect(refusal.message).toMatch(message);
    expect(await jobs.find()).toHaveLength(1);
  });
});

it('a read by id, and a cancel, do not wait while changes of many jobs do', async () => {
  const { queue, jobs } = await bed.start([], { worker: false });
  const [held, free] = await queue.enqueueMany([{ task: 'a' }, { task: 'b' }, { task: 'a' }]);
  const holder = await bed.client();
  await holder.query(
    bed.inSchema(`begin; select from queue.jobs where id = ${held.id} for update`),
  );
  let ended = 0;
  const slow = [
    jobs.cancelMany({ task: 'a' }),
    jobs.cancelMany({ task: 'a' }),
    queue.cancel(held),
  ].map((change: Promise<unknown>) => change.finally(() => ended++));
  await eventually(async () =>
    expect(
      await bed.sql(`select from pg_stat_activity where wait_event_type = 'Lock' and query ~ $1`, [
        bed.schema,
      ]),
    ).not.toEqual([]),
  );

  expect(await jobs.findById(free.id)).toMatchObject({ task: 'b' });
  expect(await queue.cancel(free)).toBe(true);

  expect(ended).toBe(0);
  await holder.query('commit');
  expect((await Promise.all(slow)).reduce((sum: number, count) => sum + Number(count), 0)).toBe(2);
});
