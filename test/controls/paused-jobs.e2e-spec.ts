import { QueueHealthIndicator } from 'nest-pg-queue';
import { QueueTester } from 'nest-pg-queue/testing';
import { handler } from '../support/queue-app.js';
import { runCommand } from '../support/run-command.js';
import { useTestBed } from '../support/test-bed.js';

const bed = useTestBed();

/** An app whose worker has come and gone, with a paused pool and a paused group. */
async function start() {
  const started = await bed.start(
    [handler('a', () => {}), handler('pooled', () => {}, { pool: 'video' })],
    { worker: { pools: { video: {} } } },
  );
  await started.worker.stop();
  await started.queue.pause({ pool: 'video' });
  await started.queue.pause({ task: 'a', group: 'acme' });
  return started;
}

function insert(count: number, task: string, group: string | null, minutesAgo: number, due = true) {
  return bed.sql(
    `insert into queue.jobs (task, group_key, payload, bytes, run_at, created_at, due)
    select $2, $3, '1', 1, at, at, $5 from generate_series(1, $1), lateral (select now() - $4 * interval '1m' as at) aged`,
    [count, task, group, minutesAgo, due],
  );
}

describe('the jobs of paused pools and groups', () => {
  it.each([false, true])('are left by drain (includeScheduled: %s)', async (includeScheduled) => {
    const { app, queue } = await start();
    const held = [{ task: 'pooled' }, { task: 'a', group: 'acme' }];
    await queue.enqueueMany([...held, ...held.map((job) => ({ ...job, delay: 60_000 }))]);
    await queue.enqueueMany([
      { task: 'a', group: 'other' },
      { task: 'a', delay: '1h' },
    ]);

    const ran = await new QueueTester(app).drain({ includeScheduled, timeout: '5s' });

    expect(ran.map(({ group }) => group)).toEqual(includeScheduled ? ['other', null] : ['other']);
    expect(await bed.sql('select from queue.jobs where not due')).toHaveLength(
      includeScheduled ? 2 : 3,
    );
  });

  it('are excused by doctor', async () => {
    await start();
    await insert(3, 'pooled', null, 1);
    await insert(3, 'a', 'acme', 1);
    await insert(1, 'a', 'other', 1);
    await insert(1, 'a', null, 1);

    expect((await runCommand(bed, 'doctor')).out).toMatch(/no live worker: "a" \(2\)$/m);
  });

  it.each([true, false])('hide no other job from maxWait (marked as due: %s)', async (due) => {
    const { app } = await start();
    const longestMinutes = async () => {
      const { queue } = await app.get(QueueHealthIndicator).isHealthy('queue', { maxWait: '1m' });
      return Math.floor(queue.longestWaitMs! / 60_000);
    };
    await insert(1, 'pooled', null, 90, due);
    await insert(1, 'a', 'acme', 80, due);
    await insert(2100, 'a', 'acme', 60, due);
    await insert(2100, 'a', 'acme', 20, due);
    expect(await longestMinutes()).toBe(0);

    await insert(1, 'a', null, 10, due);
    expect(await longestMinutes()).toBe(10);
    // A paused job at the head of the due ones, whichever the others are.
    await insert(1, 'a', 'acme', 80);
    await insert(1, 'a', 'amid', 40);
    expect(await longestMinutes()).toBe(40);
    await insert(1, 'a', null, 70, due);
    expect(await longestMinutes()).toBe(70);
  });
});
