import { PgBoss } from 'pg-boss';
import type { ConstructorOptions } from 'pg-boss';
import { crash, MAIN_TASK, PEER_POOL_SIZE } from './adapter.js';
import type { Adapter, Address, Payload } from './adapter.js';

// One loop idles while it waits for the database. A wake-up sends every loop to fetch, so more than
// two cost latency, and as many as the other queues have handlers cost throughput as well.
const FETCH_LOOPS = 2;

// The least that it allows. Completed dependencies are counted on a timer, and the job that they
// free is found by a poll.
const FLOW_INTERVAL_SECONDS = 1;
const FLOW_POLLING = { pollingIntervalSeconds: 0.5, notifyPollingIntervalSeconds: 0.5 };

async function start(
  { url, schema }: Address,
  options: ConstructorOptions,
  unique = false,
): Promise<PgBoss> {
  const boss = new PgBoss({ connectionString: url, schema, max: PEER_POOL_SIZE, ...options });
  boss.on('error', crash);
  await boss.start();
  // Under the standard policy a singleton key keeps nothing out.
  await boss.createQueue(MAIN_TASK, { notify: true, policy: unique ? 'short' : 'standard' });
  return boss;
}

/** pg-boss woken by notifications, fetching batches of 500 without a pause while they are full. */
export const pgBoss: Adapter = {
  async openProducer(address, { unique }) {
    const boss = await start(address, { useListenNotify: false }, unique);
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
      fanOut(parent) {
        const children = Array.from({ length: parent.children }, (_, n) => ({
          ref: String(n),
          name: MAIN_TASK,
          data: { n },
        }));
        const dependsOn = children.map(({ ref }) => ref);
        return boss.flow([
          ...children,
          { ref: 'parent', name: MAIN_TASK, data: parent, dependsOn },
        ]);
      },
      close: () => boss.stop(),
    };
  },

  async startWorker(address, { handle, limits, workflow }) {
    const perGroup = limits[MAIN_TASK]?.perGroup;
    const boss = await start(address, {
      useListenNotify: true,
      ...(workflow && { flowIntervalSeconds: FLOW_INTERVAL_SECONDS }),
    });
    await boss.work<Payload>(
      MAIN_TASK,
      {
        batchSize: 500,
        burstWhenBatchFull: true,
        localConcurrency: FETCH_LOOPS,
        ...(workflow && FLOW_POLLING),
        ...(perGroup && { groupConcurrency: 'ordered' in perGroup ? 1 : perGroup.concurrency }),
      },
      async (jobs) => {
        for (const { data, id } of jobs) await handle(data, id);
      },
    );
    return { close: () => boss.stop() };
  },
};
