import { hostname } from 'node:os';
import { ScheduleService } from 'nest-pg-queue';
import { JobSearch } from '../../libs/pg-queue/src/internal.js';
import { startDashboard, wordsOf } from '../support/dashboard-app.js';
import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();

const idsIn = (html: string) => [...html.matchAll(/<tr data-key="(\d+)"/g)].map(([, id]) => id);

/** Writes jobs that ended some time ago. */
function history(task: string, state: string, count: number, ago = '1 minute') {
  return bed.sql(
    `insert into queue.jobs (task, state, final_state, payload, bytes, due, run_at, finished_at)
     select $1, $2::queue.job_state, $2::queue.job_state, '{}', 2, true, now() - $4::interval, now() - $4::interval
     from generate_series(1, $3::integer)`,
    [task, state, count, ago],
  );
}

describe('the overview', () => {
  it("counts each task's jobs, and says how long the oldest has been due", async () => {
    const { queue, shows } = await startDashboard(bed);
    await history('mail', 'completed', 1200);
    await history('mail', 'failed', 3);
    await history('sync', 'cancelled', 4);
    await queue.enqueue('mail', null, { runAt: new Date(Date.now() - 125 * 60_000) });
    await queue.enqueue('sync', null, { delay: '1h' });

    await shows(
      '',
      'Due 1 Scheduled 1 Retrying 0 Running 0 Completed 1,200 Failed 3 Cancelled 4 Oldest due 2h 5m',
    );
    await shows('', /mail No worker 1 0 0 0 1,200 3 2h 5m .* sync No worker 0 1 0 0 0 0 – /);
  });

  it("gives the percentiles of each task's wait and run time", async () => {
    const { shows } = await startDashboard(bed);
    await history('mail', 'completed', 100);
    await bed.sql(`update queue.jobs set created_at = run_at, started_at = run_at + id * interval '1 second',
      finished_at = run_at + id * interval '1010 milliseconds'`);

    await shows('', /mail .* 50s · 1.6m 500ms · 950ms .* from a sample/);
  });

  it('charts the jobs that ended within the chosen period', async () => {
    const { shows } = await startDashboard(bed);
    await history('mail', 'completed', 5, '1 minute');
    await history('mail', 'failed', 2, '30 minutes');
    await history('sync', 'completed', 7, '10 hours');
    await history('sync', 'failed', 9, '3 days');

    await shows('?range=5m', /5 completed .* 0 failed for good in the last 5 minutes/);
    await shows(
      '?range=24h',
      /12 completed .* 2 failed for good in the last 24 hours.*sync.* 7 completed, 0 to be retried, 0 failed/,
    );
    const html = await shows('', /5 completed .* 2 failed for good in the last hour/);
    const [{ minute }] = await bed.sql(
      `select to_char(finished_at at time zone 'utc', 'HH24:MI') as minute from queue.jobs where id = 6`,
    );
    expect(html).toContain(`${minute} UTC: 0 completed, 0 to be retried, 2 failed`);
  });

  it('warns of jobs that no live worker handles, until one starts', async () => {
    const { queue, get, shows } = await startDashboard(bed);
    await queue.enqueue('orphan', null, { delay: '1h' });
    await bed.sql(`insert into queue.workers (host, pid, tasks, lease, heartbeat_at)
      values ('long-gone', 1, '{orphan}', '1 minute', now() - interval '1 hour')`);

    await shows('', 'No live worker handles orphan . 1 job will wait');
    expect((await get('?view=workers')).body).not.toContain('long-gone');

    await bed.start([handler('orphan', () => undefined)]);

    await shows(
      '?view=workers',
      new RegExp(`${hostname()} pid ${process.pid} Listening .* Handles orphan`),
    );
    expect(wordsOf((await get()).body)).not.toMatch(/No (live )?worker/);
  });

  it('answers while the jobs cannot be counted, and shows the counts once they can', async () => {
    const { get, shows } = await startDashboard(bed, { queue: { worker: false } });
    await history('mail', 'failed', 3);
    const client = await bed.client();
    await client.query(bed.inSchema('begin; lock table queue.jobs'));

    const { status, body } = await get();
    await client.query('commit');

    expect([status, wordsOf(body)]).toEqual([200, expect.stringContaining('Failed … ')]);
    await shows('', 'Failed 3 ');
  });

  it('says so when the queue fails, logs that once, and recovers', async () => {
    const { get, shows } = await startDashboard(bed, { queue: { worker: false } });
    await bed.sql('alter table queue.workers rename to hidden');

    for (const { status, body } of [await get(), await get()]) {
      expect([status, wordsOf(body)]).toEqual([503, expect.stringContaining('does not exist')]);
    }
    expect(bed.logs).toEqual([expect.stringContaining('warn: Cannot serve the dashboard')]);
    await bed.sql('alter table queue.hidden rename to workers');
    await shows('', 'No tasks yet');
  });
});

describe('the job list', () => {
  it('filters by each part of its form', async () => {
    const { queue, get } = await startDashboard(bed);
    await queue.enqueueMany([
      { task: 'mail', group: 'acme', payload: { order: '[EU] AB-17', n: 2n ** 60n } },
      { task: 'mail', payload: [7, 8], metadata: { tenant: 'a&b', plan: 'pro' } },
      { task: 'sync', group: 'acme', delay: '1h', unique: 'only' },
    ]);
    await history('mail', 'failed', 1);
    await bed.sql(`update queue.jobs set created_at = '2020-02-03 04:05Z',
      errors = '[{"name": "Error", "message": "Disk full"}]' where id = 4`);

    for (const [filter, ids] of [
      ['task=&state=', ['4', '3', '2', '1']],
      ['task=mail', ['4', '2', '1']],
      ['task=mail&state=pending', ['2', '1']],
      ['group=acme', ['3', '1']],
      ['phase=scheduled', ['3']],
      ['uniqueKey=only', ['3']],
      ['payload=ab-17+', ['1']],
      ['payload=[eu]+ab', ['1']],
      ['payload=[8]', ['2']],
      [`payload=${encodeURIComponent(`{"n": ${2n ** 60n}}`)}`, ['1']],
      ['error=disk', ['4']],
      ['since=2020-02-03T04:05&until=2020-02-03T04:06', ['4']],
      ['since=2020-02-03T04:06', ['3', '2', '1']],
      [`metadata=${encodeURIComponent('{"tenant": "a&b"}')}`, ['2']],
    ]) {
      await eventually(async () =>
        expect(idsIn((await get(`?view=jobs&${filter}`)).body)).toEqual(ids),
      );
    }
  });

  it('pages through every match once, keeping the filter', async () => {
    const { shows } = await startDashboard(bed);
    await history('sync', 'failed', 10);
    await history('mail', 'failed', 100);

    const first = await shows('?view=jobs&task=mail', 'Older');
    const older = /href="([^"]*)">Older/.exec(first)![1].replaceAll('&#38;', '&');
    const second = await shows(older, '#11 ');

    expect([...idsIn(first), ...idsIn(second)]).toEqual(
      Array.from({ length: 100 }, (_, i) => `${110 - i}`),
    );
    expect(wordsOf(second)).not.toContain('Older');
  });

  it('says how far a search got in its time, and goes on from there', async () => {
    const { app, shows } = await startDashboard(bed, { queue: { worker: false } });
    await history('mail', 'completed', 200);
    await bed.sql(`update queue.jobs set payload = '"needle"' where id = 1`);
    // A search that has a deadline gets to take one step.
    const search = app.get(JobSearch);
    const page = search.page.bind(search);
    search.page = (view, filter, request) =>
      page(view, filter, { ...request, timeoutMs: request.timeoutMs && 0 });

    const html = await shows('?view=jobs&payload=needle', /No match so far.*of time at job #99\./);
    const further = /href="([^"]*)">Look further/.exec(html)![1].replaceAll('&#38;', '&');

    expect(wordsOf(await shows(further, 'mail #1 '))).not.toContain('Look further');
  });

  it('names what is wrong with an address', async () => {
    const { get } = await startDashboard(bed);

    for (const [query, status, reason] of [
      ['?view=jobs&before=abc', 400, 'before must be the id of a job'],
      ['?view=jobs&task=%00', 400, 'free of NUL'],
      ['?view=jobs&metadata=[]', 400, 'metadata must be an object'],
      ['?view=jobs&payload={order', 400, 'payload must be JSON'],
      ['?view=jobs&since=2026-02-31T10:00', 400, 'since must be a time in UTC'],
      ['?view=jobs&kind=any', 400, 'kind must be a kind of error'],
      ['?view=jobs&action=retry-selected', 400, 'The selection must be'],
      ['?range=constructor', 400, 'range must be'],
      ['?view=job&id=7', 404, 'There is no job "7"'],
      [`?view=job&id=${'9'.repeat(30)}`, 404, 'There is no job'],
    ] as const) {
      const answer = await get(query);
      expect([answer.status, wordsOf(answer.body)]).toEqual([
        status,
        expect.stringContaining(reason),
      ]);
    }
    expect(bed.logs).toEqual([]);
  });
});

describe("a job's page", () => {
  it("shows the payload, the progress, each attempt's error and the result", async () => {
    const finish = latch();
    const run = async (_, job) => {
      if (job.attempt < 3) throw new RangeError(`trouble ${job.attempt}`);
      await job.progress({ rows: 40 });
      await finish.opened;
      return { total: 12n };
    };
    const { queue, shows } = await startDashboard(bed, {
      providers: [handler('export', run, { backoff: () => 0 })],
    });
    bed.defer(finish.open);
    const { id } = await queue.enqueue('export', { since: new Date(0), tags: new Set(['a']) });
    const page = `?view=job&id=${id}`;

    await shows(page, /Running .*Progress { "rows": 40 }/);
    await shows(page, `Payload { "tags": Set(1) { 'a' } , "since": 1970-01-01T00:00:00.000Z }`);
    await shows(
      page,
      /Attempt 2 .* RangeError trouble 2 .* at .*Attempt 1 .* RangeError trouble 1/,
    );
    finish.open();
    await shows(page, 'Result { "total": 12n }');
  });

  it('stays light for a heavy payload, and says that it is cut', async () => {
    const { queue, shows } = await startDashboard(bed);
    await queue.enqueue('heavy', 'x'.repeat(900_000));

    expect((await shows('?view=job&id=1', 'Only the first 100,000')).length).toBeLessThan(150_000);
    await shows('?view=jobs', '900,002 bytes');
  });
});

it('lists schedules with their next run, the soonest first', async () => {
  const { app, shows } = await startDashboard(bed, {
    providers: [handler('tidy', () => undefined, { cron: '* * * * *' })],
  });
  await app.get(ScheduleService).upsert({
    name: 'new-year',
    task: 'toast',
    expression: '0 0 1 1 *',
    timeZone: 'Asia/Tokyo',
  });

  await shows(
    '?view=schedules',
    /tidy in code .* new-year made at run time toast No worker 0 0 1 1 \* Asia\/Tokyo Not yet in .*-12-31 15:00:00 UTC/,
  );
});

describe('an action', () => {
  it('changes one job, and says when there was nothing to change', async () => {
    const { queue, jobs, post, shows } = await startDashboard(bed);
    const [job, other] = await queue.enqueueMany([{ task: 'mail' }, { task: 'mail' }]);
    const act = async (action: string) =>
      (await post(`?view=job&id=${job.id}&action=${action}&target=${job.id}`)).headers.location!;

    await shows(await act('retry'), 'There was no job to retry.');
    await shows(await act('cancel'), /#1 Cancelled .*Cancelled 1 job\./);
    await shows(await act('retry'), /#1 Due .*Retried 1 job\./);
    await shows(await act('delete'), /mail #2 .*Deleted 1 job\./);
    expect(await jobs.find()).toMatchObject([{ id: other.id, state: 'pending' }]);
  });

  it('does not delete a running job', async () => {
    const finish = latch();
    const { queue, jobs, post } = await startDashboard(bed, {
      providers: [handler('slow', () => finish.opened)],
    });
    bed.defer(finish.open);
    const job = await reaches(jobs, await queue.enqueue('slow'), 'running');

    expect((await post(`?action=delete&target=${job.id}`)).headers.location).toContain('count=0');
    expect(await jobs.findById(job.id)).toMatchObject({ state: 'running' });
  });

  it('changes all that a filter matches, on every page, and nothing else', async () => {
    const { jobs, post, shows } = await startDashboard(bed);
    await history('mail', 'failed', 70);
    await history('mail', 'cancelled', 2);
    await history('sync', 'failed', 5);

    for (const [state, change, notice] of [
      ['failed', 'retry', 'Retried 70 jobs.'],
      ['pending', 'cancel', 'Cancelled 70 jobs.'],
      ['cancelled', 'delete', 'Deleted 72 jobs.'],
    ]) {
      const query = `?view=jobs&task=mail&state=${state}&action=${change}-all`;
      await shows(query, `Matching ${/\d+/.exec(notice)} jobs`);
      await shows((await post(query)).headers.location!, notice);
    }
    expect(await jobs.stats()).toMatchObject([{ task: 'sync', failed: 5 }]);
  });

  it('goes on in the background when it takes long', async () => {
    const { jobs, post, shows } = await startDashboard(bed);
    await history('mail', 'failed', 3);
    const client = await bed.client();
    await client.query(bed.inSchema('begin; select from queue.jobs for update'));

    const { headers } = await post('?view=jobs&action=delete-all');
    await client.query('commit');

    await shows(headers.location!, 'It goes on in the background.');
    await eventually(async () => expect(await jobs.find()).toEqual([]));
  });

  it('pauses and resumes a task', async () => {
    const { queue, jobs, post, shows } = await startDashboard(bed, {
      providers: [handler('mail', () => undefined)],
    });

    await post('?action=pause&target=mail');
    const job = await queue.enqueue('mail');
    await shows('', /mail Paused 1 0 0 .* Resume/);
    await post('?action=resume&target=mail');

    await reaches(jobs, job, 'completed');
  });
});
