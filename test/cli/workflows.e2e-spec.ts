import { eventually } from '../support/eventually.js';
import { runCommand } from '../support/run-command.js';
import { NO_POLLING, useTestBed } from '../support/test-bed.js';
import { suspended, workflow } from '../support/workflows.js';

const bed = useTestBed();
const cli = (...argv: string[]) => runCommand(bed, ...argv);
const worker = NO_POLLING;

it('sends a message once for its key, and says when nobody can take it', async () => {
  const run = async (_, flow) => [await flow.receive('m'), await flow.receive('m')];
  const { queue, jobs } = await bed.start([workflow('w', run)], { worker });
  const { id } = await queue.enqueue('w');
  await suspended(jobs);

  expect(await cli('send', id, 'm', '{nope')).toMatchObject({ code: 2 });
  expect(await cli('send', id, 'm', '9007199254740993', '--key', 'k')).toMatchObject({ code: 0 });
  await cli('send', id, 'm', '"again"', '--key', 'k');
  expect(JSON.parse((await cli('send', id, 'm', '--json')).out)).toEqual({ sent: true });

  expect(await queue.waitFor(id)).toEqual([9007199254740993n, undefined]);
  expect(await cli('send', id, 'm')).toMatchObject({
    code: 1,
    out: expect.stringContaining('has ended'),
  });
});

it('lists a time for a waiting workflow only if its wait has an end', async () => {
  const run = (timeout, flow) => flow.receive('m', { timeout });
  const { queue, jobs } = await bed.start([workflow('w', run)], { worker });
  await queue.enqueueMany([{ task: 'w' }, { task: 'w', payload: '1h' }]);
  await suspended(jobs, 2);

  expect((await cli('jobs')).out.split('\n').slice(1)).toEqual([
    expect.stringMatching(/^2 +w +pending +\d +2\d{3}-.*Z$/),
    expect.stringMatching(/^1 +w +pending +\d +-$/),
  ]);
});

it('says why a workflow does not go on', async () => {
  const run = async (_, flow) => [await flow.receive('paid'), await flow.receive('approved')];
  const { queue, jobs } = await bed.start([workflow('w', run)], { worker });
  const { id } = await queue.enqueue('w');
  for (const name of ['paid', 'aproved', 'aproved']) await queue.send(id, name);
  await eventually(async () => expect(await jobs.steps(id)).toHaveLength(2));

  expect((await cli('show', id)).out).toContain('\nUnread messages: "aproved" (2)\n');
  // Each message wakes it for a moment.
  await eventually(async () =>
    expect((await cli('run-now', id)).out).toContain('neither delayed nor backing off'),
  );
});

it("shows a workflow's steps, and a child's parent", async () => {
  const run = async (_, flow) => {
    for (const n of [1n, 2n]) await flow.step('red\x1b[31m', () => ({ n }));
    await flow.step('charge', () => Promise.reject(new Error('declined'))).catch(() => {});
    await flow.receive('m', { timeout: 0 });
    await Promise.all([
      flow.sleep('nap', new Date('2999-01-01')),
      flow.map('all', 'child', () => [1, 2]),
    ]);
  };
  const { queue, jobs } = await bed.start([workflow('w', run, { maxAttempts: 1 })], { worker });
  const { id } = await queue.enqueue('w');
  await eventually(async () => expect(await jobs.find({ parent: id })).toHaveLength(2));
  await suspended(jobs);
  const [child] = await jobs.find({ parent: id });

  const { out } = await cli('show', id);

  expect(out).not.toContain('\x1b');
  expect(out.split('\n').slice(-5)).toEqual(
    [
      /^red.* #2 +step +completed .* \{"n":"2"\}$/,
      /^charge +step +failed .* attempt 1; Error: declined$/,
      /^m +receive +completed .* timed out$/,
      /^nap +sleep +waiting .* until 2999-01-01T00:00:00.000Z$/,
      /^all +map +waiting .* child: 0 of 2 completed, 0 failed$/,
    ].map((line) => expect.stringMatching(line)),
  );
  expect(JSON.parse((await cli('show', id, '--json')).out).steps).toHaveLength(6);
  expect((await cli('show', child.id)).out).toContain(
    `Its parent is job ${id} of task "w", which is pending.`,
  );
});
