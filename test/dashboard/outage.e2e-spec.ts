import { hostname } from 'node:os';
import { PermanentError, ScheduleService } from 'nest-pg-queue';
import { FROM_OWN_PAGE, linksIn, send, startDashboard, wordsOf } from '../support/dashboard-app.js';
import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { runCommand } from '../support/run-command.js';
import { completed, many, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();

const PROCESS = `${hostname()}:${process.pid}`;

/** Writes a job for each error. `#` in a message stands for the number of a copy. */
function withErrors(task: string, state: string, errors: object[], copies = 1) {
  return bed.sql(
    `insert into queue.jobs (task, state, final_state, payload, bytes, due, attempt, run_at, finished_at, errors)
     select $1, $2::queue.job_state, nullif($2::queue.job_state, 'pending'), '{}', 2, false, 1, now() + interval '1 hour',
       case when $2::queue.job_state <> 'pending' then now() end,
       jsonb_build_array(jsonb_build_object('name', 'Error', 'attempt', 1, 'at', now()) || replace(error::text, '#', n::text)::jsonb)
     from jsonb_array_elements($3::jsonb) error, generate_series(1, $4::integer) n`,
    [task, state, JSON.stringify(errors), copies],
  );
}

describe('an outage', () => {
  it('shows on the overview with its cause, and is mended from there', async () => {
    let down = true;
    const deliver = (order) => {
      const cause = Object.assign(new Error(`no route to 10.0.0.${order}`), { code: 'ENOROUTE' });
      if (down) throw new TypeError('fetch failed', { cause });
    };
    const { queue, jobs, post, shows } = await startDashboard(bed, {
      providers: [handler('hook', deliver, { backoff: () => '1h' }), handler('fine', () => 1)],
    });
    await withErrors('hook', 'failed', [{ message: 'long ago', at: new Date(0) }], 30);
    await queue.enqueueMany([...many(20, 'hook'), ...many(5, 'fine')]);

    await shows('', /Due 0 Scheduled 0 Retrying 20 .* 5 completed 20 failed, to be retried/);
    const html = await shows(
      '',
      /hook is failing .* 20 jobs will be retried. TypeError fetch failed; caused by Error: no route .* in 20 jobs/,
    );
    expect(wordsOf(html)).not.toMatch(/fine (is failing|Failing)|Waiting/);
    await shows('?view=job&id=31', /Caused by Error no route to 10.0.0.0 code: ENOROUTE/);
    await shows('?view=job&id=31', new RegExp(`1 of 20 Next run in (59m|1h).* by ${PROCESS}`));

    down = false;
    const [runNow] = linksIn(html, 'Run now…');
    await shows(runNow, 'Matching 20 jobs');
    await shows((await post(runNow)).headers.location!, 'Brought forward 20 jobs.');
    await completed(jobs, 25);
  });

  it('keeps the failed attempts from before the jobs were first counted', async () => {
    const { jobs, shows } = await startDashboard(bed, { queue: { worker: false } });
    await bed.sql(
      `insert into queue.tallies (task, outcome, at, jobs) values ('hook', 'retried', now(), 7)`,
    );
    // Any delete folds the tallies into the totals.
    await bed.sql('delete from queue.jobs');
    await jobs.stats();

    await shows('', '7 failed, to be retried');
  });

  it('says that a pause will hold the jobs up, before it runs them', async () => {
    const { queue, shows } = await startDashboard(bed, {
      queue: { worker: { pools: { crm: {} } } },
      providers: [handler('hook', () => 1, { pool: 'crm' })],
    });
    await withErrors('hook', 'pending', [{ message: 'down' }], 10);
    const [runNow] = linksIn(await shows('', 'Run now…'), 'Run now…');

    await queue.pause('hook');
    await queue.pause({ pool: 'crm' });

    await shows(runNow, /hook is paused.* The pool crm is paused.* Run all jobs with this error/);
    await shows('?view=workers', 'crm Paused');
  });

  it('still shows when backoffs have outgrown five minutes', async () => {
    const { shows } = await startDashboard(bed);
    await withErrors('hook', 'pending', [{ message: 'refused' }], 3);
    await bed.sql('update queue.jobs set attempt = 10');

    await shows('', 'hook is failing No attempt has ended in the last 5 minutes. 3 jobs will be');
  });

  it('shows as it begins, but not for a few failures, nor once the task has recovered, as in doctor', async () => {
    const { shows } = await startDashboard(bed);
    const ended = (task: string, state: string, count: number, ago: string) =>
      bed.sql(
        `insert into queue.jobs (task, state, final_state, payload, bytes, due, run_at, finished_at)
         select $1, $2::queue.job_state, $2::queue.job_state, '{}', 2, true, now(), now() - $4::interval
         from generate_series(1, $3::integer)`,
        [task, state, count, ago],
      );
    for (const [task, failures, completions, failedAgo] of [
      ['rare', 3, 50, '0s'],
      ['mended', 50, 20, '2 minutes'],
      ['broken', 12, 500, '0s'],
    ] as const) {
      await ended(task, 'completed', completions, '1 minute');
      await ended(task, 'failed', failures, failedAgo);
    }
    await withErrors('unlucky', 'pending', [{ message: 'refused' }]);

    const html = await shows('', 'broken is failing 12 of 512 attempts failed');
    expect(wordsOf(html).match(/\w+ is failing/g)).toHaveLength(1);
    expect((await runCommand(bed, 'doctor')).out).toMatch(
      /failures\W+"broken" had 512 attempts in the last five minutes, and 12 failed$/m,
    );
  });
});

describe('the errors', () => {
  it('are of one kind if they differ only in ids and numbers', async () => {
    const { shows } = await startDashboard(bed);
    const missing = ['17', 'a3f1c2d4-0b', 'ann@example.com', 'cus_NffrFeUfNVxHib', '1, 2, 3'];
    await withErrors('sync', 'failed', [
      ...missing.map((id) => ({ message: `No user ${id} here` })),
      { message: 'No order 17 here' },
      { message: 'No order 17 here', name: 'RangeError' },
      ...[404, 503].map((status) => ({ message: `HTTP ${status}`, details: { status } })),
      ...['refused', 'timed out'].map((message) => ({
        message: 'fetch failed',
        cause: { name: 'Error', message },
      })),
    ]);
    await withErrors('mail', 'failed', [{ message: 'No user 1 here' }]);

    const html = await shows('?view=errors', 'sync Error No user 1, 2, 3 here 0 5 ');
    expect(linksIn(html, 'Retry…')).toHaveLength(8);
  });

  it("are first seen with a job's earliest attempt of that kind", async () => {
    const { shows } = await startDashboard(bed);
    await withErrors('sync', 'pending', [{ message: 'request 3 refused' }]);
    await bed.sql(`update queue.jobs set attempt = 3, errors = jsonb_build_array(
      jsonb_build_object('name', 'Error', 'message', 'another', 'at', now() - interval '9 hours'),
      jsonb_build_object('name', 'Error', 'message', 'request 2 refused', 'at', now() - interval '2 hours')) || errors`);

    await shows('?view=errors', /request 3 refused 1 0 2h ago (just now|\d+s ago)/);
  });

  it.each(['with', 'without'])(
    'are a lower bound beyond the sample, yet an action reaches just all of a kind, %s the index',
    async (index) => {
      const { jobs, post, shows } = await startDashboard(bed, { queue: { worker: false } });
      if (index === 'without') await bed.sql('drop index queue.jobs_by_task');
      const error = { message: 'No user #' };
      await withErrors('sync', 'failed', [error], 1100);
      for (const state of ['pending', 'completed', 'cancelled'])
        await withErrors('sync', state, [error], 2);
      await withErrors('sync', 'failed', [{ message: 'No user # yet' }], 3);
      await withErrors('mail', 'pending', [error], 4);

      const html = await shows('?view=errors', /No user \d+ 2 997\+ .* or earlier .* lower bound/);
      const [remove] = linksIn(html, 'Delete…');
      await shows(remove, 'Matching At least 999 jobs');
      await shows((await post(remove)).headers.location!, 'Deleted 1,102 jobs.');
      expect(await jobs.stats()).toMatchObject([
        { task: 'mail', pending: 4 },
        { task: 'sync', pending: 0, completed: 2, cancelled: 2, failed: 3 },
      ]);
    },
  );
});

describe('an edited payload', () => {
  async function start() {
    const dashboard = await startDashboard(bed, { queue: { maxPayloadBytes: 1000 } });
    await dashboard.queue.enqueue('mail', null, { delay: '1h' });
    const headers = { ...FROM_OWN_PAGE, 'content-type': 'text/plain' };
    return {
      ...dashboard,
      save: (text: string, action = 'save') =>
        send(`${dashboard.url}?action=${action}&target=1`, 'POST', headers, `payload=${text}\r\n`),
      stored: async () => (await bed.sql('select payload::text, due from queue.jobs'))[0],
    };
  }

  it('keeps every digit and type that was not touched', async () => {
    const { get, save, stored } = await start();
    const payload = `{"a": 9007199254740993, "b": 0.12345678901234567890, "c": {"$pgq": "BigInt", "value": "7"}, "d": "x"}`;
    await bed.sql('update queue.jobs set payload = $1', [payload]);
    const shown = wordsOf(/<textarea.*<\/textarea>/s.exec((await get('?view=edit&id=1')).body)![0]);

    await save(shown.replace('"x"', '"y"'));
    expect(await stored()).toEqual({ payload: payload.replace('"x"', '"y"'), due: false });
    await save('1', 'saveAndRun');
    expect(await stored()).toEqual({ payload: '1', due: true });
  });

  it("does not overwrite somebody else's", async () => {
    const { queue, get, save, stored } = await start();
    const [, seen] = /seen=(\w+)/.exec((await get('?view=edit&id=1')).body)!;
    await queue.update('1', { payload: 'theirs' });

    const { status, body } = await save('"mine"', `saveAndRun&seen=${seen}`);

    expect([status, wordsOf(body)]).toEqual([400, expect.stringMatching(/has changed.*"mine"/)]);
    expect(body).toContain(`seen=${seen}`);
    expect(await stored()).toEqual({ payload: '"theirs"', due: false });
  });

  it('is refused with the reason and the text, and changes nothing', async () => {
    const { save, stored } = await start();
    const expectRefused = async (text: string, reason: string) => {
      const { status, body } = await save(text, 'saveAndRun');
      expect([status, wordsOf(body)]).toEqual([400, expect.stringContaining(reason)]);
      expect(wordsOf(body)).toContain(text);
      expect(await stored()).toEqual({ payload: 'null', due: false });
    };

    await expectRefused('{"to": </textarea>', 'JSON');
    await expectRefused('{"at": {"$pgq": "Date", "value": "2026-02-31"}}', 'the date "at" must');
    await expectRefused('{"$pgq": "BigInt", "value": "1.5"}', 'BigInt');
    await expectRefused('{"$pgq": "Dat", "value": 1}', 'no codec');
    await expectRefused('"\\u0000"', 'Unicode');
    await expectRefused(`"${'x'.repeat(1000)}"`, 'maxPayloadBytes');
    await bed.sql(`update queue.jobs set state = 'running'`);
    await expectRefused('{"too": "late"}', 'is running');
  });
});

it("shows each pool's busy slots, and what they run", async () => {
  const finish = latch();
  const { queue, shows } = await startDashboard(bed, {
    queue: { worker: { concurrency: 3, pools: { vidéo: { concurrency: 12 } } } },
    providers: [handler('cut', () => finish.opened, { pool: 'vidéo' }), handler('mail', () => 1)],
  });
  bed.defer(finish.open);
  await bed.sql(
    `insert into queue.workers (host, pid, tasks, lease) values ('old', 1, '{}', '1 hour')`,
  );
  await queue.enqueueMany(many(11, 'cut'));

  await shows(
    '?view=workers',
    /11 of 15 slots busy.* vidéo 11 of 12 (cut #\d+ · \w+ ){10}and 1 more/,
  );
  await shows('?view=workers', /Own slots 0 of 3 Nothing/);
  await shows('?view=workers', /old pid 1 .* has not reported its slots/);
  await shows('?view=job&id=1', `Running on ${PROCESS}`);
  finish.open();
  await shows('?view=workers', 'vidéo 0 of 12 Nothing');
});

it('runs a schedule now, and shows how that ended', async () => {
  const close = () => Promise.reject(new PermanentError('Ledger locked'));
  const { app, jobs, post, shows } = await startDashboard(bed, {
    providers: [handler('close', close, { cron: '0 0 1 1 *' })],
  });
  await app.get(ScheduleService).upsert({ name: 'close', task: 'other', expression: '0 0 1 1 *' });
  await eventually(async () => expect(await app.get(ScheduleService).list()).toHaveLength(2));

  const { headers } = await post('?view=schedules&action=fire&target=close&source=code');

  expect(await reaches(jobs, { id: '1' }, 'failed')).toMatchObject({ task: 'close' });
  await shows(headers.location!, /close in code .* Failed .* Ledger locked .* Made a job/);
});
