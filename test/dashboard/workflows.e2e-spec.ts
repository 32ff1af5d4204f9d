import { PermanentError } from 'nest-pg-queue';
import { linksIn, startDashboard, wordsOf } from '../support/dashboard-app.js';
import { handler } from '../support/queue-app.js';
import { many, useTestBed } from '../support/test-bed.js';
import { suspended, workflow } from '../support/workflows.js';

const bed = useTestBed();

describe("a workflow's page", () => {
  it('shows each step with its outcome, what it waits for, and what it has not read', async () => {
    const checkout = async (_, flow) => {
      const charge = ({ attempt }) =>
        attempt === 1 ? Promise.reject(new Error('Bank busy')) : { cents: 12n };
      await flow.step('charge', charge, { backoff: () => 1 });
      await flow.step('stock', () => Promise.reject(new PermanentError('Sold out'))).catch(String);
      await flow.receive('coupon', { timeout: 1 });
      await flow.receive('approved');
      await flow.sleep('settle', '3d');
    };
    const { queue, shows } = await startDashboard(bed, {
      providers: [workflow('checkout', checkout)],
    });
    const job = await queue.enqueue('checkout');
    await queue.send(job, 'aproved');

    const html = await shows(
      '?view=job&id=1',
      /Waits for the message approved , with no timeout. Has 1 unread message: aproved .* When its wait is over/,
    );
    expect(wordsOf(html)).toMatch(
      /4 steps, 1 failed charge Completed step · 2 attempts .* "cents": 12n } Earlier: Error Bank busy stock Failed .* Sold out coupon Timed out .* approved Waiting/,
    );
    await shows(linksIn(html, 'stock')[0], /Sold out .* at .* Workflow checkout #1 Step 2/);

    await queue.send(job, 'approved', { by: 'finance' });
    await shows('?view=job&id=1', /sleep settle , in (2d 23h|3d).* "finance" .* At the latest in/);
  });

  it('never shows the end of an endless wait as a date, nor a wait of a job that has ended', async () => {
    const { queue, jobs, get } = await startDashboard(bed, {
      providers: [workflow('review', (_, flow) => flow.receive('verdict'))],
    });
    const job = await queue.enqueue('review');
    await suspended(jobs);
    const pages = async () => {
      const views = ['overview', 'jobs', 'job&id=1', 'step&id=1&step=1'];
      const answers = await Promise.all(views.map((view) => get(`?view=${view}`)));
      return answers.map(({ body }) => body).join();
    };

    expect(await pages()).not.toMatch(/9999-|in \d{5,}d/);
    expect((await get('?view=edit&id=1')).body).not.toMatch('saveAndRun');
    await queue.cancel(job.id);
    expect(await pages()).not.toMatch(/9999-|in \d{5,}d|Waits for/);
    expect(await pages()).toMatch('Left open');
  });

  it("leads to each step's children and back, and changes those of one step only", async () => {
    const parent = async (_, flow) => {
      await flow.call('label', 'print', 1);
      await flow.map('first', 'print', () => [1, 0, 1], { onFailure: 'continue' });
      await Promise.all([
        flow.map('second', 'nobody', () => [1, 2], { onFailure: 'continue' }),
        flow.call('third', 'nobody', 3),
      ]);
    };
    const print = (ink) => ink || Promise.reject(new PermanentError('No ink'));
    const { queue, jobs, post, shows } = await startDashboard(bed, {
      providers: [workflow('parent', parent), handler('print', print)],
    });
    await queue.enqueue('parent');

    const html = await shows(
      '?view=job&id=1',
      /Child print #2 .* 3 of print 2 completed 1 failed .* 2 of nobody 0 completed 2 left .* Child nobody #\d/,
    );
    await shows(linksIn(html, '1 failed')[0], /children of step 2 of workflow #1 .* print #4/);
    await shows('?view=job&id=4', 'Parent parent #1 Step first , index 1');

    expect((await post('?action=cancel-all&parentStep=3')).status).toBe(400);
    await post(`${linksIn(html, '2 left')[0]}&action=cancel-all`);
    expect(await jobs.find({ task: 'nobody', state: 'pending' })).toMatchObject([{ payload: 3 }]);
  });

  it('stays light for 10,000 steps and large results, and reaches each of them', async () => {
    const { queue, get, shows } = await startDashboard(bed);
    await queue.enqueue('long');
    await bed.sql(
      `insert into queue.steps (job_id, number, name, occurrence, kind, state, attempt, fails_fast, redo, started_at, finished_at, result)
       select 1, n, 'part', n, 'step', case n when 499 then 'failed' else 'completed' end, 1, false, false, now(), now(),
         to_json(repeat('x', case n when 9999 then 1000000 else 900 end))
       from generate_series(0, 9999) n`,
    );

    const html = await shows('?view=job&id=1', /10,000 steps, 1 failed .* Steps 9,951 to 10,000/);
    expect(html.length).toBeLessThan(100_000);
    await shows(linksIn(html, 'Earlier')[0], 'Steps 9,901 to 9,950');
    await shows(linksIn(html, 'Last failure')[0], 'part Failed step · round 500');
    const first = await shows(linksIn(html, 'First')[0], 'Steps 1 to 50');
    await shows(linksIn(first, 'Later')[0], 'Steps 51 to 100');
    await shows(linksIn(html, 'See its large result')[0], 'first 100,000 characters');
    expect((await get('?view=step&id=1&step=10001')).status).toBe(404);
    expect((await get('?view=step&id=1&step=99999999999')).status).toBe(400);
  });
});

it('shows workflows whose step backs off as failing, and runs them from there', async () => {
  let down = true;
  const charge = () => (down ? Promise.reject(new Error('Bank down')) : 1);
  const checkout = async (_, flow) => {
    await flow.step('charge', charge, { backoff: () => '1h' });
    await flow.receive('shipped');
  };
  const { queue, jobs, post, shows } = await startDashboard(bed, {
    providers: [workflow('checkout', checkout)],
  });
  await queue.enqueueMany(many(5, 'checkout'));

  await shows('', /checkout is failing .* 5 jobs will be retried. Error Bank down .* in 5 jobs/);
  await shows('?view=job&id=1', /Waits for attempt 2 of the step charge , in (59m|1h)/);
  const html = await shows('?view=errors', 'checkout Error Bank down 5 0');

  down = false;
  await shows((await post(linksIn(html, 'Run now…')[0])).headers.location!, 'forward 5 jobs');
  await suspended(jobs, 5);
  await shows('?view=errors', 'No errors');
});
