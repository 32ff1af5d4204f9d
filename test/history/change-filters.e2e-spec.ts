import { startDashboard } from '../support/dashboard-app.js';
import { runCommand } from '../support/run-command.js';
import { useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const JOBS = [
  { task: 'a', group: 'g', metadata: { tags: ['x'], owner: { id: 1 } } },
  { task: 'b', metadata: { owner: null } },
];

describe('a change to many jobs', () => {
  it('refuses a filter that would match more than it says', async () => {
    const { queue, jobs } = await bed.start();
    await queue.enqueueMany(JOBS);
    class Filter {
      constructor(private readonly wanted?: string) {}
    }
    class Lazy {
      get group() {
        return undefined;
      }
    }

    for (const [filter, message] of [
      [{ group: undefined }, 'group is undefined'],
      [{ task: 'a', state: undefined }, 'state is undefined'],
      [{ task: undefined }, 'task is undefined'],
      [{ metadata: undefined }, 'metadata is undefined'],
      [new Lazy(), 'group is undefined'],
      [{ group: null }, 'group must be'],
      [{ task: null }, 'task'],
      [{ task: ['a', undefined] }, 'task'],
      [{ metadata: {} }, 'metadata is empty'],
      [{ metadata: { tags: [] } }, 'metadata.tags is empty'],
      [{ metadata: { owner: { id: undefined } } }, 'metadata.owner.id is undefined'],
      [{ task: 'a', limit: 1 }, '"limit"'],
      [{ before: '1' }, '"before"'],
      [new Filter('a'), '"wanted"'],
      [new Map([['task', 'a']]), 'must be a plain object'],
      [new URLSearchParams('task=a'), 'must be a plain object'],
      [Promise.resolve({ task: 'a' }), 'must be a plain object'],
      [undefined, 'must be an object'],
    ] as [any, string][]) {
      for (const method of ['retryMany', 'cancelMany', 'deleteMany'] as const) {
        await expect(jobs[method](filter)).rejects.toMatchObject({
          name: 'InvalidOptionError',
          message: expect.stringContaining(message),
        });
      }
    }

    expect(await jobs.find({ state: 'pending', group: undefined, metadata: {} })).toHaveLength(2);
    expect(await jobs.cancelMany({ metadata: { owner: null } })).toBe(1);
    expect(await jobs.cancelMany(Object.assign(new (class Dto {})(), { task: 'a' }))).toBe(1);
    expect(await jobs.deleteMany({})).toBe(2);
  });

  it('is refused by the command if a flag is empty or contradicted', async () => {
    const { queue, jobs } = await bed.start();
    await queue.enqueueMany(JOBS);

    for (const [flags, message] of [
      [['--task', 'a', '--task', 'b'], '--task is given twice'],
      [['--task', 'a', '--group', ''], 'group must be'],
      [['--metadata', '{}'], 'metadata is empty'],
    ] as const) {
      expect(await runCommand(bed, 'cancel', ...flags)).toMatchObject({
        code: 2,
        err: expect.stringContaining(message),
      });
    }

    expect(await jobs.find({ state: 'pending' })).toHaveLength(2);
    expect(await runCommand(bed, 'cancel', '--group', 'g')).toMatchObject({ out: 'Changed: 1' });
  });

  it('is refused by the dashboard if a field would be ignored', async () => {
    const { queue, jobs, get, post } = await startDashboard(bed);
    await queue.enqueueMany(JOBS);

    for (const [query, message] of [
      ['task=', 'task must be'],
      ['task=a&group=', 'group must be'],
      ['task=a&task=b', 'task must be given once'],
      ['metadata={}', 'metadata is empty'],
      ['before=2', 'before must be left out'],
      ['id=2', 'id must be left out'],
    ]) {
      expect(await post(`?action=delete-all&${query}`)).toMatchObject({
        status: 400,
        body: expect.stringContaining(message),
      });
    }
    expect(await jobs.find()).toHaveLength(2);

    // As a browser asks from a later page, after the filter's form has sent its empty fields.
    const { body } = await get('?view=jobs&task=a&group=&metadata=&before=9&action=delete-all');
    const action = /method="post"[^>]* action="([^"]+)"/.exec(body)![1];
    expect((await post(action.replace(/&#38;|&amp;/g, '&'))).status).toBe(303);
    expect(await jobs.find()).toMatchObject([{ task: 'b' }]);
  });
});
