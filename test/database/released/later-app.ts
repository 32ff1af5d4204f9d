// What the app gained with release 0.2.0. The code of 0.1.0 cannot load this file.
import assert from 'node:assert/strict';
import { ScheduleService } from 'nest-pg-queue';
import type { PgQueueOptions } from 'nest-pg-queue';
import { eventually } from '../../support/eventually.js';
import { handler } from '../../support/queue-app.js';
import type { startQueueApp } from '../../support/queue-app.js';
import { workflow } from '../../support/workflows.js';
import { RICH } from './app.js';

export const LATER_OPTIONS: PgQueueOptions = { worker: { pools: { packing: {} } } };

/** `charge` is the work of the workflow's first step. */
export function laterHandlers(charge: () => unknown = () => RICH) {
  return [
    workflow('checkout', async (_, flow) => {
      const charged = await flow.step('charge', charge);
      const approval = await flow.receive('approval');
      const doubles = await flow.map('doubles', 'double', () => [1, 2]);
      const packed = await flow.call('pack', 'pack', 'box');
      const results: unknown[] = [];
      for await (const { result } of doubles) results.push(result);
      return { charged, approval, results, packed, note: await flow.receive('note') };
    }),
    workflow('naps', (_, flow) => flow.sleep('nap', '30d')),
    handler('double', (n: number) => 2 * n, { retention: { completed: 'forever' } }),
    handler('pack', (what) => `packed ${what}`, { pool: 'packing' }),
    handler('metered', () => undefined),
  ];
}

/** Leaves workflows in mid-wait, and a pause, a limit, an expiry and an interval in force. */
export async function useLaterFeatures({
  app,
  queue,
  jobs,
}: Awaited<ReturnType<typeof startQueueApp>>) {
  const has = (count: number, filter: object) =>
    eventually(async () => assert.equal((await jobs.find(filter)).length, count));

  await queue.pause({ pool: 'packing' });
  const checkout = await queue.enqueue('checkout', null);
  await queue.send(checkout, 'approval', RICH);
  await queue.send(checkout, 'note', 'unread', { key: 'once' });
  await queue.enqueue('naps', null);
  await has(1, { task: 'pack' });
  await has(2, { phase: 'waiting' });

  await queue.setLimits('metered', { rateLimit: { limit: 1, per: '1h' } });
  await queue.enqueue('metered', 'first');
  await has(1, { task: 'metered', state: 'completed' });
  await queue.enqueue('metered', 'over the limit', { expireIn: '2h' });
  await app
    .get(ScheduleService)
    .upsert({ name: 'monthly', task: 'monthly', every: '30d', overlap: 'skip' });
}
