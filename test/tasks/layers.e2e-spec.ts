import { ScheduleService } from 'nest-pg-queue';
import { batchHandler, handler } from '../support/queue-app.js';
import { completed, many, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const reportsAttempts = (_, job) => job.maxAttempts;

describe('taskDefaults and tasks', () => {
  it("lie under and over a handler's options, and undefined hides nothing", async () => {
    const { queue } = await bed.start(
      [
        handler('default', reportsAttempts, { maxAttempts: undefined }),
        handler('own', reportsAttempts, { maxAttempts: 4 }),
        handler('constructor', reportsAttempts, { maxAttempts: 4 }),
        handler('overridden', reportsAttempts, { maxAttempts: 4 }),
      ],
      {
        taskDefaults: { maxAttempts: 3 },
        tasks: {
          own: { maxAttempts: undefined },
          overridden: { maxAttempts: 5 },
          default: undefined,
        },
      },
    );
    const attemptsOf = async (task, options?) =>
      queue.waitFor(await queue.enqueue(task, 1, options));

    const tasks = ['default', 'own', 'constructor', 'overridden'];
    expect(await Promise.all(tasks.map((task) => attemptsOf(task)))).toEqual([3, 4, 4, 5]);
    expect(await attemptsOf('overridden', { maxAttempts: 6 })).toBe(6);
    expect(bed.logs).toEqual([]);
  });

  it('reach batches, schedules and pull consumers', async () => {
    const sizes: number[] = [];
    const { queue, jobs, app } = await bed.start(
      [
        batchHandler('batch', (batch) => sizes.push(batch.length), { size: 10 }),
        handler('tick', () => {}),
      ],
      {
        taskDefaults: { maxAttempts: 3, timeout: '1m' },
        tasks: { batch: { size: 2 }, tick: { cron: '0 0 1 1 *' } },
      },
    );

    await queue.enqueueMany([...many(4, 'batch'), { task: 'pulled' }]);

    await completed(jobs, 4);
    expect(sizes).toEqual([2, 2]);
    expect(await app.get(ScheduleService).list()).toMatchObject([{ name: 'tick' }]);
    const batches = queue.consume('pulled');
    expect((await batches.next()).value).toMatchObject([{ maxAttempts: 3 }]);
    await batches.return!();
  });

  it.each([
    [{ taskDefaults: { cron: '* * * * *' } }, 'Unknown option "cron" in taskDefaults'],
    [{ taskDefaults: { maxAttempts: '3' } }, 'Cannot use taskDefaults: maxAttempts must be'],
    [{ tasks: ['a'] }, 'tasks must be an object'],
    [{ tasks: new Map() }, 'tasks must be an object'],
    [{ tasks: { b: { timeot: 1 } } }, 'in tasks["b"]. Did you mean "timeout"?'],
    [
      { tasks: { b: { rateLimit: { limit: 0, per: 1 } } } },
      'Cannot use tasks["b"]: rateLimit.limit',
    ],
    [{ tasks: { a: { size: 2 } } }, 'Unknown option "size"'],
  ])('refuse %j', async (options: any, message) => {
    await expect(bed.start([handler('a', () => {})], options)).rejects.toThrow(message);
  });

  it('warn of a name that is nearly that of a handler', async () => {
    await bed.start([handler('transcode', () => {})], { tasks: { trascode: {}, elsewhere: {} } });

    expect(bed.logs).toEqual([
      expect.stringMatching(/^warn: .*"trascode".*Did you mean "transcode"/),
    ]);
  });
});
