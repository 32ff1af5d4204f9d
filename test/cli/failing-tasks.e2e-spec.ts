import { PermanentError } from 'nest-pg-queue';
import { eventually } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { runCommand } from '../support/run-command.js';
import { NO_POLLING, completed, many, useTestBed } from '../support/test-bed.js';
import { workflow } from '../support/workflows.js';

const bed = useTestBed();
const refused = () => new Error('fetch failed', { cause: new Error('connection refused') });
const failures = async () =>
  JSON.parse((await runCommand(bed, 'doctor', '--json')).out).find(
    ({ check }) => check === 'failures',
  );

async function start(run: (payload) => unknown, options: object = {}, task = 'mail') {
  const started = await bed.start([handler(task, run, { backoff: () => '1h', ...options })], {
    worker: NO_POLLING,
  });
  const runAll = async (count: number) => {
    await started.queue.enqueueMany(many(count, task));
    await started.queue.waitUntilIdle();
  };
  return { ...started, runAll };
}

/** Moves all that has happened into the past. */
async function timePasses(interval: string) {
  const earlier = (...columns: string[]) =>
    columns.map((column) => `${column} = ${column} - interval '${interval}'`).join();
  await bed.sql(`
    delete from queue.jobs where false; -- Folds the tallies.
    update queue.migrations set ${earlier('applied_at')};
    update queue.jobs set ${earlier('created_at', 'started_at', 'finished_at')};
    update queue.tallies set ${earlier('at')};
    create temporary table moved on commit drop as select seconds, task, outcome, sum(jobs) as jobs,
      date_bin(seconds * interval '1s', since - interval '${interval}', 'epoch') as since
    from queue.totals where seconds > 0 group by 1, 2, 3, 5;
    delete from queue.totals where seconds > 0;
    insert into queue.totals select seconds, since, task, outcome, jobs from moved`);
}

it('reports an outage at once and hours later, until its advice is followed', async () => {
  let down = false;
  const { jobs, runAll } = await start(() => (down ? Promise.reject(refused()) : undefined));
  await runAll(1000);
  await timePasses('20 seconds');
  down = true;
  await runAll(200);
  const outage = {
    ok: false,
    found: expect.stringMatching(/^"mail" has 200 retrying.*fetch failed.*connection refused$/),
  };

  expect(await failures()).toMatchObject(outage);

  await timePasses('6 hours');
  await jobs.runNowMany({});
  await runAll(0);
  await timePasses('50 minutes');
  const finding = await failures();
  expect(finding).toMatchObject(outage);

  down = false;
  await runCommand(bed, .../"pg-queue (run-now.*?)"/.exec(finding.advice)![1].split(' '));
  await completed(jobs, 1200);
  expect(await failures()).toMatchObject({ ok: true });
});

it('reports a workflow whose step keeps failing, though the job has spent no attempt', async () => {
  const backoff = (attempt: number) => (attempt < 5 ? 1 : '1h');
  const sync = (_, flow) => flow.step('fetch', () => Promise.reject(refused()), { backoff });
  const { queue } = await bed.start([workflow('sync', sync)]);

  await queue.enqueue('sync');

  await eventually(async () =>
    expect((await failures()).found).toMatch(/^"sync" has 1 retrying.*fetch failed/),
  );
});

it.each([
  [20, 1],
  [1000, 20],
])('does not report %d jobs of which %d fail, then or later', async (count, bad) => {
  const { runAll } = await start((n) => (n % (count / bad) ? n : Promise.reject(refused())));
  await runAll(count);
  expect(await failures()).toMatchObject({ ok: true });

  await timePasses('30 minutes');

  expect(await failures()).toMatchObject({ ok: true });
});

it('reports the only job of a task once it has failed again and again', async () => {
  const { jobs, runAll } = await start(() => Promise.reject(refused()));
  await runAll(1);
  expect(await failures()).toMatchObject({ ok: true });

  for (let retries = 0; retries < 4; retries++) {
    await jobs.runNowMany({});
    await runAll(0);
  }

  expect((await failures()).found).toContain('"mail" has 1 retrying');
});

it('reports final failures by their commonest error, also if they are not kept', async () => {
  const fail = (n) => Promise.reject(new PermanentError(n % 4 === 3 ? `odd ${n}` : 'no disk'));
  const { jobs, runAll } = await start(fail, {}, 'a; b');
  await runAll(20);

  expect(await failures()).toMatchObject({
    found: expect.stringMatching(/20 that failed for good.*: no disk$/),
    advice: expect.stringContaining('--task <task> --state failed'),
  });

  await jobs.deleteMany({});
  expect((await failures()).found).toContain('had 20 attempts');
  await timePasses('6 minutes');
  expect(await failures()).toMatchObject({ ok: true });
});
