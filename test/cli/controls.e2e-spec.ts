import { handler } from '../support/queue-app.js';
import { runCommand } from '../support/run-command.js';
import { NO_POLLING, completed, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const cli = (line: string) => runCommand(bed, ...line.split(' '));
const json = async (line: string) => JSON.parse((await cli(`${line} --json`)).out);
const start = () =>
  bed.start([handler('a', () => {}, { pool: 'video', perGroup: { concurrency: 3 } })], {
    worker: { ...NO_POLLING, pools: { video: { concurrency: 4 } } },
  });

it('pauses and resumes a task, a pool and a group', async () => {
  const { queue, jobs } = await start();

  expect(await json('pause b')).toEqual({ task: 'b', paused: true });
  expect(await json('pause --pool video')).toEqual({ pool: 'video', paused: true });
  expect(await json('pause a --group g')).toEqual({ task: 'a', group: 'g', paused: true });
  await queue.enqueueMany([{ task: 'a', group: 'g' }, { task: 'a' }]);
  expect(await json('limits')).toMatchObject([
    { kind: 'pool', pool: 'video', paused: true },
    { kind: 'task', task: 'a', pool: 'video', paused: false },
    { kind: 'task', task: 'b', paused: true },
    { kind: 'group', task: 'a', group: 'g', paused: true },
  ]);

  expect((await cli('resume --pool video')).out).toBe('Pool "video" is resumed.');
  await completed(jobs, 1);
  expect((await cli('resume a --group g')).out).toBe('Group "g" of task "a" is resumed.');
  await completed(jobs, 2);
  expect((await cli('resume b')).out).toBe('Task "b" is resumed.');
});

it('warns of a pause for a task that no worker knows', async () => {
  await start();

  expect(await cli('pause a')).toMatchObject({ code: 0, err: '' });
  expect(await cli('pause typo')).toMatchObject({
    code: 0,
    err: expect.stringContaining('No worker has declared a task "typo"'),
  });
});

it("sets, shows and clears limits, beside the code's", async () => {
  await start();

  expect(await json('set-limits --pool video --concurrency 2 --rate-limit 100/1m')).toMatchObject({
    code: { concurrency: 4 },
    overrides: { concurrency: 2, rateLimit: { limit: 100, per: 60_000 } },
  });
  await cli('set-limits a --group g --concurrency 1');
  await cli('set-limits a --group h --concurrency 2');
  expect((await cli('limits')).out.split('\n').map((line) => line.split(/ {2,}/))).toEqual([
    ['kind', 'pool', 'task', 'group', 'concurrency', 'global-concurrency', 'rate-limit', 'paused'],
    ['pool', 'video', '-', '-', '2 (code: 4)', '-', '100/1m (code: none)', 'no'],
    ['task', 'video', 'a', '-', '-', '-', '-', 'no'],
    ['group', '-', 'a', 'g', '-', '1 (code: 3)', '-', 'no'],
    ['group', '-', 'a', 'h', '-', '2 (code: 3)', '-', 'no'],
  ]);
  const some = await cli('limits --groups 1');
  expect([some.out.match(/^group/gm)?.length, some.err]).toEqual([
    1,
    expect.stringContaining('first 1'),
  ]);

  expect((await json('set-limits --pool video --rate-limit default')).overrides).toEqual({
    concurrency: 2,
  });
  expect((await json('clear-limits --pool video')).overrides).toEqual({});
  expect((await json('clear-limits a --group g')).overrides).toEqual({});
  expect((await cli('set-limits typo --concurrency 1')).err).toMatch('No worker has declared');
  await cli('clear-limits typo');
  expect(await json('limits')).toHaveLength(3);
});

it('exits with 2 on bad input, and changes nothing', async () => {
  await start();
  const before = await json('limits');

  for (const [line, message] of [
    ['pause', 'pause takes <task>'],
    ['pause a --pool video', 'or --pool'],
    ['pause --group g', 'or --pool'],
    ['pause --pool video --group g', 'or --pool'],
    ['pause a --group=', 'group must be'],
    ['pause --pool vidoe', 'no pool "vidoe"'],
    ['clear-limits --pool vidoe', 'no pool "vidoe"'],
    ['set-limits a', 'takes --concurrency'],
    ['set-limits a --concurrency=', '--concurrency must be'],
    ['set-limits a --concurrency 1 --global-concurrency 0', '--global-concurrency must be'],
    ['set-limits a --rate-limit 100', 'such as 100/1m'],
    ['set-limits a --rate-limit 100/60', 'such as 100/1m'],
    ['set-limits a --rate-limit 0/1m', 'count of --rate-limit'],
    ['set-limits a --rate-limit 1/0s', 'duration of --rate-limit'],
    ['limits --groups many', '--groups must be'],
  ]) {
    expect(await cli(line)).toEqual({ code: 2, out: '', err: expect.stringContaining(message) });
  }
  expect(await json('limits')).toEqual(before);
});
