import { randomUUID } from 'node:crypto';
import type { TaskOptions } from 'nest-pg-queue';
import { eventually } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { many, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();

/** Runs 200 jobs to their end, and closes the app. */
async function flood(run: (payload: number) => unknown, options: TaskOptions) {
  const { app, queue } = await bed.start([handler('sync', run, options)], {
    worker: { concurrency: 200 },
  });
  await queue.enqueueMany(many(200, 'sync'));
  await eventually(async () =>
    expect(await bed.sql('select from queue.jobs where finished_at is null')).toEqual([]),
  );
  await app.close();
}

const summaries = () =>
  bed.logs
    .flatMap((line) => /^\w+: Task "sync" had .*?(?= with the same cause)/.exec(line) ?? [])
    .sort();

it('sums up the retries and final failures of an outage, but logs another failure in full', async () => {
  await flood(
    (order) => {
      throw new Error(
        order === 150 ? 'No such shop' : `Order ${order}: request ${randomUUID()} failed`,
      );
    },
    { maxAttempts: 5, backoff: () => 0 },
  );

  expect(summaries()).toEqual([
    'error: Task "sync" had 194 more final failures',
    'warn: Task "sync" had 791 more failed attempts',
  ]);
  expect(bed.logs.filter((line) => line.endsWith('No such shop'))).toHaveLength(5);
  expect(bed.logs).toHaveLength(17);
});

it('sums up results that cannot be stored', async () => {
  await flood(() => ({ run() {} }), {});

  expect(summaries()).toEqual(['warn: Task "sync" had 195 more lost results']);
  expect(bed.logs).toHaveLength(6);
});

it('sums up ignored signals', async () => {
  await flood(() => new Promise(() => undefined), { timeout: 10, maxAttempts: 1 });

  expect(summaries()).toEqual([
    'error: Task "sync" had 195 more final failures',
    'warn: Task "sync" had 195 more ignored signals',
  ]);
  expect(bed.logs).toHaveLength(12);
});

it('sums up a backoff that throws', async () => {
  const fail = () => {
    throw new Error('Down');
  };
  await flood(fail, { maxAttempts: 2, backoff: fail });

  expect(summaries()).toContain('warn: Task "sync" had 195 more failures of its backoff');
  expect(bed.logs).toHaveLength(18);
});
