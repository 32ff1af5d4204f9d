import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const worker = NO_POLLING;

async function listenTo(channel: string) {
  const client = await bed.client();
  const heard: unknown[] = [];
  client.on('notification', ({ payload }) => heard.push(payload));
  await client.query(`listen "${bed.schema}.${channel}"`);
  return heard;
}

describe('beginning to follow a job that is running', () => {
  it.each(['REPEATABLE READ', 'SERIALIZABLE'] as const)(
    'lets its handler complete it under %s',
    async (level) => {
      const db = await bed.dataSource();
      const [begun, seen] = [latch(), latch()];
      const run = (_, job) =>
        db.transaction(level, async (manager) => {
          await manager.query('select 1');
          begun.open();
          await seen.opened;
          await job.completeIn(manager, 'mine');
        });
      const { queue } = await bed.start([handler('a', run, { maxAttempts: 1 })], { worker });
      const ref = await queue.enqueue('a');
      await begun.opened;

      queue.watch(ref).subscribe(() => seen.open());

      expect(await queue.waitFor(ref)).toBe('mine');
    },
  );

  it('has its process announce progress and the outcome, and retention spare the result', async () => {
    const [begun, end] = [latch<any>(), latch()];
    await bed.start([handler('a', (_, job) => (begun.open(job), end.opened))], { worker });
    bed.defer(end.open);
    const { queue } = await bed.start([], { worker: false });
    const ref = await queue.enqueue('a');
    const job = await begun.opened;
    const heard = await listenTo('watch');

    const result = queue.waitFor(ref);
    await eventually(async () => {
      await job.progress(1);
      expect(heard).toContain(ref.id);
    });
    end.open();
    await result;

    expect(await bed.sql('select watched from queue.jobs')).toEqual([{ watched: true }]);
  });

  it('gets the result with no notifications, no polls and a retention of 0', async () => {
    const [begun, seen] = [latch(), latch()];
    const run = () => (begun.open(), seen.opened.then(() => 'done'));
    const options = { listenConnection: false, retention: { completed: 0 }, worker } as const;
    const runner = await bed.start([handler('a', run)], options);
    const { queue } = await bed.start([], options);
    const ref = await runner.queue.enqueue('a');
    await begun.opened;

    queue.watch(ref).subscribe(() => seen.open());

    expect(await queue.waitFor(ref, { timeout: '4s' })).toBe('done');
  });
});
