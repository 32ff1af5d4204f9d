import { jest } from '@jest/globals';
import { Database } from '../../libs/pg-queue/src/database/database.js';
import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const CROWD = 60_000;
/** A glance for ready groups reads this many of the newest jobs, however large the table is. */
const GLANCE = 200;

/** What the server has read of the jobs table. Its backends report that when they end. */
async function readCounts() {
  const [table] = await bed.sql(
    `select seq_tup_read::int, n_tup_hot_upd::int, n_tup_upd::int from pg_stat_all_tables where relid = 'queue.jobs'::regclass`,
  );
  const indexes = await bed.sql(
    `select indexrelname, idx_tup_read::int from pg_stat_all_indexes where relid = 'queue.jobs'::regclass`,
  );
  return {
    ...table,
    ...Object.fromEntries(indexes.map((index) => [index.indexrelname, index.idx_tup_read])),
  };
}

describe.each([
  ['missing', ''],
  ['from an empty table', 'vacuum analyze queue.jobs'],
])('with statistics that are %s, and plans cached before the table grew', (_, prepare) => {
  it.each([
    ['no limits', {}, 'jobs_due'],
    ['a global limit', { globalConcurrency: 50 }, 'jobs_due'],
    ['groups', { perGroup: { concurrency: 1 } }, 'jobs_group_due'],
    ['ordered groups', { perGroup: { ordered: true } }, 'jobs_group_order'],
  ])('a task with %s reads only what it needs', async (_, options: any, index) => {
    const run = async (payload, job) => {
      await job.progress(1);
      if (job.attempt === 1 && payload === 'flaky') throw new Error('once');
    };
    const setUp = await bed.start([], { worker: false });
    await bed.sql('alter table queue.jobs set (autovacuum_enabled = false)');
    if (prepare) await bed.sql(prepare);
    await setUp.app.close();
    const { app, queue } = await bed.start([handler('a', run, { ...options, backoff: () => 1 })], {
      connection: { connectionString: bed.url, application_name: bed.schema },
      worker: { ...NO_POLLING, concurrency: 2 },
    });
    for (let n = 0; n < 6; n++)
      await queue.waitFor(await queue.enqueue('a', 'flaky', { group: 'g' }));

    const statements = jest.spyOn(app.get(Database), 'run');
    // Finished, future and other tasks' jobs. Without the lock, a last look for groups could come
    // while they are not committed, and would have to step over them all.
    await bed.sql(`lock table queue.jobs;
      insert into queue.jobs (task, payload, bytes, run_at, due, state, final_state, finished_at, priority, group_key)
      select case when n % 3 = 0 then 'other' else 'a' end, '1', 1, now() + (n % 3 = 1)::int * interval '1 day', n % 3 <> 1,
        (case when n % 3 = 2 then 'completed' else 'pending' end)::queue.job_state,
        (case when n % 3 = 2 then 'completed' end)::queue.job_state, case when n % 3 = 2 then now() end, 9, 'crowd'
      from generate_series(1, ${CROWD}) n`);
    const refs = await queue.enqueueMany(
      Array.from({ length: 30 }, (_, n) => ({
        task: 'a',
        payload: n % 2 ? 'flaky' : 'quick',
        group: `g${n % 5}`,
      })),
    );
    await Promise.all(refs.map((ref) => queue.waitFor(ref)));
    await app.close();

    const counts = await eventually(async () => {
      expect(
        await bed.sql('select from pg_stat_activity where application_name = $1', [bed.schema]),
      ).toEqual([]);
      const read = await readCounts();
      expect(read.n_tup_upd).toBeGreaterThanOrEqual(36 * 4);
      return read;
    });
    expect(counts[index]).toBeGreaterThan(0);
    const glances = statements.mock.calls.filter(([, params]: any) =>
      params.looks?.includes('"glance":true'),
    );
    counts.jobs_pkey -= GLANCE * glances.length;
    expect(Object.entries<number>(counts).filter(([, count]) => count >= CROWD / 6)).toEqual([]);
  });

  it('a claim takes no more jobs than it asked for', async () => {
    const stuck = latch();
    const app = await bed.start(
      [handler('a', () => stuck.opened), handler('b', () => stuck.opened)],
      { worker: { pollInterval: 10, concurrency: 3 } },
    );
    bed.defer(stuck.open);
    if (prepare) await bed.sql(prepare);
    await eventually(async () =>
      expect(await bed.sql('select from queue.workers')).toHaveLength(1),
    );

    await app.queue.enqueueMany(
      Array.from({ length: 5000 }, (_, n) => ({ task: n % 2 ? 'a' : 'b' })),
    );

    await eventually(async () => expect(await app.jobs.find({ state: 'running' })).not.toEqual([]));
    expect(await bed.sql('select from queue.jobs where claim > 0')).toHaveLength(3);
  });
});
