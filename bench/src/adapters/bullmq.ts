import { fileURLToPath } from 'node:url';
import { createPostgresBackend, Queue, Worker } from 'bullmq';
import type { JobsOptions, PostgresPoolConfig, WorkerOptions } from 'bullmq';
import { CONCURRENCY, crash, MAIN_TASK, PEER_POOL_SIZE } from './adapter.js';
import type { Adapter, Address, Closable, Payload } from './adapter.js';

interface Connected extends Closable {
  on(event: 'error', listener: (error: Error) => void): unknown;
  waitUntilReady(): Promise<unknown>;
}

interface AnyQueue extends Connected {
  add(name: string, data: Payload): Promise<unknown>;
  addBulk(jobs: { name: string; data: Payload; opts?: JobsOptions }[]): Promise<unknown>;
  setGlobalConcurrency(concurrency: number): Promise<unknown>;
}

type Settings = Pick<WorkerOptions, 'concurrency' | 'limiter'>;

type Processor = (job: { data: Payload; id?: string }) => Promise<void>;

async function ready<T extends Connected>(connected: T): Promise<T> {
  connected.on('error', crash);
  await connected.waitUntilReady();
  return connected;
}

function bullmq(
  createQueue: (address: Address) => AnyQueue,
  createWorker: (address: Address, processor: Processor, settings: Settings) => Connected,
): Adapter {
  return {
    async openProducer(address) {
      const queue = await ready(createQueue(address));
      return {
        enqueue: ({ task, payload }) => queue.add(task, payload),
        enqueueMany: (jobs) =>
          queue.addBulk(
            jobs.map(({ task, payload, unique }) => ({
              name: task,
              data: payload,
              ...(unique && { opts: { deduplication: { id: unique } } }),
            })),
          ),
        close: () => queue.close(),
      };
    },

    async startWorker(address, { handle, limits }) {
      const { globalConcurrency, rateLimit } = limits[MAIN_TASK] ?? {};
      if (globalConcurrency !== undefined) {
        const queue = await ready(createQueue(address));
        await queue.setGlobalConcurrency(globalConcurrency);
        await queue.close();
      }
      return ready(
        createWorker(address, async ({ data, id }) => handle(data, String(id)), {
          concurrency: CONCURRENCY,
          ...(rateLimit && { limiter: { max: rateLimit.limit, duration: rateLimit.per } }),
        }),
      );
    },
  };
}

function postgres({ url, schema }: Address): PostgresPoolConfig {
  return { connectionString: url, schema, max: PEER_POOL_SIZE, migrate: true };
}

/** BullMQ on its PostgreSQL backend, with the pool sized for its concurrency as its guide asks. */
export const bullmqPostgres = bullmq(
  (address) => new Queue(MAIN_TASK, { connection: postgres(address) }, createPostgresBackend),
  (address, processor, settings) =>
    new Worker(
      MAIN_TASK,
      processor,
      { connection: postgres(address), ...settings },
      createPostgresBackend,
    ),
);

const onRedis = bullmq(
  ({ url }) => new Queue(MAIN_TASK, { connection: { url } }),
  ({ url }, processor, settings) =>
    new Worker(MAIN_TASK, processor, { connection: { url }, ...settings }),
);

/** BullMQ on Redis, where a plan with threads gets a sandboxed processor. */
export const bullmqRedis: Adapter = {
  ...onRedis,
  startWorker(address, plan) {
    const { threads, handle } = plan;
    if (!threads) return onRedis.startWorker(address, plan);
    const file = fileURLToPath(new URL('../threads/bullmq.js', import.meta.url));
    const worker = new Worker<Payload, Payload>(MAIN_TASK, file, {
      connection: { url: address.url },
      concurrency: threads.count,
      useWorkerThreads: !threads.forked,
      // It would pass on this process's --expose-gc, which a thread refuses.
      workerThreadsOptions: { execArgv: [] },
    });
    worker.on('completed', ({ id }, result) => void handle(result, String(id)));
    worker.on('failed', (_, error) => crash(error));
    return ready(worker);
  },
};
