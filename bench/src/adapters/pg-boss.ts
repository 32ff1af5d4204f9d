import { PgBoss } from 'pg-boss';
import { crash, MAIN_TASK, PEER_POOL_SIZE } from './adapter.js';
import type { Adapter, Address, Payload } from './adapter.js';

// One loop idles while it waits for the database. A wake-up sends every loop to fetch, so more than
// two cost latency, and as many as the other queues have handlers cost throughput as well.
const FETCH_LOOPS = 2;

async function start(
  { url, schema }: Address,
  useListenNotify: boolean,
  unique = false,
): Promise<PgBoss> {
  const boss = new PgBoss({ connectionString: url, schema, max: PEER_POOL_SIZE, useListenNotify });
  boss.on('error', crash);
  await boss.start();
  // Under the standard policy a singleton key keeps nothing out.
  await boss.createQueue(MAIN_TASK, { notify: true, policy: unique ? 'short' : 'standard' });
  return boss;
}

/** pg-boss woken by notifications, fetching batches of 500 without a pause while they are full. */
export const pgBoss: Adapter = {
  async openProducer(address, { unique }) {
    const boss = await start(address, false, unique);
    return {
      enqueue: ({ task, payload }) => boss.send(task, payload),
      enqueueMany: (jobs) =>
        boss.insert(
          MAIN_TASK,
          jobs.map(({ payload, group, unique: singletonKey }) => ({
            data: payload,
            singletonKey,
            ...(group && { group: { id: group } }),
          })),
        ),
      enqueueIn: (transaction, { task, payload }) =>
        boss.send(task, payload, {
          db: {
            executeSql: async (text, values) => ({
              rows: await transaction.query<unknown[]>(text, values),
            }),
          },
        }),
      close: () => boss.stop(),
    };
  },

  async startWorker(address, { handle, limits }) {
    const perGroup = limits[MAIN_TASK]?.perGroup;
    const boss = await start(address, true);
    await boss.work<Payload>(
      MAIN_TASK,
      {
        batchSize: 500,
        burstWhenBatchFull: true,
        localConcurrency: FETCH_LOOPS,
        ...(perGroup && { groupConcurrency: 'ordered' in perGroup ? 1 : perGroup.concurrency }),
      },
      async (jobs) => {
        for (const { data, id } of jobs) await handle(data, id);
      },
    );
    return { close: () => boss.stop() };
  },
};
