import { PermanentError, ScheduleService } from 'nest-pg-queue';
import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { runCommand } from '../support/run-command.js';
import { NO_POLLING, completed, many, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const cli = (line: string, ...more: string[]) => runCommand(bed, ...line.split(' '), ...more);
const json = async (line: string, ...more: string[]) =>
  JSON.parse((await cli(line, ...more, '--json')).out);
const ids = async (line: string) => (await json(`jobs ${line}`)).map(({ id }) => id);
const worker = NO_POLLING;

it('shows the parts of pending, and ends the backoffs of an outage', async () => {
  let down = true;
  const run = () => (down ? Promise.reject(new Error('SMTP is down')) : undefined);
  const { queue, jobs } = await bed.start([handler('a', run, { backoff: () => '1h' })], { worker });
  await queue.enqueueMany(many(3, 'a'));
  const later = await queue.enqueue('a', null, { delay: '1d' });
  await eventually(async () => expect(await jobs.stats()).toMatchObject([{ retrying: 3 }]));
  expect((await cli('stats')).out).toMatch(/\na +4 .* 1 scheduled, 3 retrying$/);
  down = false;

  expect(await json('run-now --phase retrying --error smtp')).toMatchObject({ changed: 3 });
  await completed(jobs, 3);
  expect(await cli(`run-now ${later.id} 1 99`)).toMatchObject({
    code: 1,
    out: [
      'Changed: 1',
      'Cannot run-now job "1": it is completed',
      'Cannot run-now job "99": there is no such job',
    ].join('\n'),
  });
  await completed(jobs, 4);
});

it('finds and deletes by each filter', async () => {
  const { queue } = await bed.start([], { worker: false });
  await queue.enqueueMany([
    { task: 'a', payload: { order: 7, rush: true } },
    { task: 'a', payload: null, unique: 'k' },
    { task: 'a', payload: { order: 9007199254740993n }, delay: '1h' },
    { task: 'b' },
  ]);
  await queue.cancel('4');
  await bed.sql(`update queue.jobs set created_at = now() - interval '3h' where id = 1`);
  await bed.sql('update queue.jobs set parent_id = 1 where id = 4');

  expect(await ids('--payload {"order":7}')).toEqual(['1']);
  expect(await ids('--payload {"order":9007199254740993}')).toEqual(['3']);
  expect(await ids('--payload null')).toEqual(['2']);
  expect(await ids('--unique-key k')).toEqual(['2']);
  expect(await ids('--parent 1')).toEqual(['4']);
  expect(await ids('--phase scheduled,retrying')).toEqual(['3']);
  expect(await ids('--state failed,cancelled')).toEqual(['4']);
  expect(await ids('--since 2h --until 2100-01-01T00:00Z')).toEqual(['4', '3', '2']);

  expect(await json('delete --until 2h')).toEqual({ changed: 1, unchanged: [] });
  expect(await json('delete 1 2')).toEqual({ changed: 1, unchanged: ['1'] });
  expect(await ids('--limit 9')).toEqual(['4', '3']);
});

it('says how far a search looked, and goes on from there', async () => {
  const { queue } = await bed.start([], { worker: false });
  await queue.enqueueMany(many(300, 'a'));

  const cut = await cli('jobs --payload 5 --timeout 0 --json');

  expect(cut).toMatchObject({ code: 1, out: '[]' });
  const [, before] = /ran out at job \d+, enqueued 2.* --before (\d+),/.exec(cut.err)!;
  expect(await ids(`--payload 5 --before ${before}`)).toEqual(['6']);
});

it('mends a bad payload, and enqueues a job that expires', async () => {
  const run = (payload) => (payload === 'bad' ? Promise.reject(new PermanentError()) : payload);
  const { queue, jobs } = await bed.start([handler('a', run)], { worker });
  const { id } = await reaches(jobs, await queue.enqueue('a', 'bad'), 'failed');

  expect(await json(`update ${id} --payload null --priority=-2`)).toMatchObject({ changed: 1 });
  await cli(`retry ${id}`);

  expect(await reaches(jobs, { id }, 'completed')).toMatchObject({ result: null, priority: -2 });
  expect(await cli(`update ${id} --delay 1h`)).toMatchObject({ code: 1 });
  const late = await json('enqueue b --expire-in 1ms');
  expect((await reaches(jobs, late, 'cancelled')).errors).toMatchObject([
    { name: 'JobExpiredError' },
  ]);
});

it('refuses bad input, and changes nothing', async () => {
  const { queue, jobs } = await bed.start([], { worker: false });
  await queue.enqueue('a', { n: 1 });
  const before = await jobs.find();

  for (const [argv, message] of [
    [['delete'], 'either ids or a filter'],
    [['run-now', '1', '--task', 'a'], 'either ids or a filter'],
    [['delete', '--payload', '{}'], 'payload is empty'],
    [['delete', '--payload', ''], '--payload is not valid JSON'],
    [['delete', '--error', ''], 'error must be'],
    [['delete', '--state', ''], 'state must be'],
    [['delete', '--parent', ''], 'parent must be'],
    [['delete', '--until', '7'], '--until must be an age such as'],
    [['delete', '--since', 'yesterday'], '--since must be an age such as'],
    [['delete', '--since', '1h', '--until', '2h'], 'no earlier than since'],
    [['cancel', '--phase', 'late'], 'phase must be'],
    [['jobs', '--timeout', 'long'], 'timeout must be'],
    [['update', '1'], 'update takes --payload'],
    [['update', '1', '--payload', '2', '--priority', 'high'], 'priority must be'],
    [['enqueue', 'a', '--delay', '1h', '--expire-in', '1m'], 'longer than delay'],
    [['run-schedule', 'a', '--source', 'db'], 'source must be'],
  ] as const) {
    const refusal = { code: 2, out: '', err: expect.stringContaining(message) };
    expect(await runCommand(bed, ...argv)).toEqual(refusal);
  }
  expect(await jobs.find()).toEqual(before);
});

it('lists schedules with their last outcome, and runs one now', async () => {
  const { app, jobs } = await bed.start(
    [handler('a', () => Promise.reject(new PermanentError('no disk')))],
    { worker },
  );
  const schedules = app.get(ScheduleService);
  await schedules.upsert({ name: 'yearly', task: 'a', expression: '0 0 1 7 *' });
  await schedules.upsert({ name: 'idle', task: 'b', expression: '0 0 1 7 *', overlap: 'skip' });

  const ref = await json('run-schedule yearly');
  await reaches(jobs, ref, 'failed');

  expect((await cli('schedules')).out).toMatch(
    /\nidle +runtime +b .* - +-\nyearly +runtime +a +0 0 1 7 \* .* 1 failed: no disk$/,
  );
  expect(await cli('run-schedule idle')).toEqual({ code: 0, out: '2', err: '' });
  expect(await cli('run-schedule idle')).toMatchObject({
    out: '2',
    err: expect.stringContaining('No job was made'),
  });
  expect(await cli('run-schedule nope')).toMatchObject({ code: 1 });
});

it('lists the live workers, with the busy slots of their pools', async () => {
  const stuck = latch();
  const { queue } = await bed.start([handler('a', () => stuck.opened, { pool: 'video' })], {
    worker: { ...worker, pools: { video: { concurrency: 2 } } },
  });
  bed.defer(stuck.open);
  await queue.enqueue('a');
  await bed.sql(`insert into queue.workers (host, pid, lease, dead)
    values ('older', 1, '1h', false), ('gone', 2, '1h', true)`);

  await eventually(async () =>
    expect((await cli('workers')).out).toMatch(`:${process.pid}  video  1/2   job 1 of a, `),
  );

  expect((await cli('workers')).out).toMatch(/^older:1 +- +- +- +2.* ago +no$/m);
  expect(await json('workers')).toHaveLength(2);
});
