import type { JobHelpers, RunnerOptions } from 'graphile-worker';
import { CONCURRENCY, crash, PEER_POOL_SIZE } from './adapter.js';
import type { Adapter, Address, Payload } from './adapter.js';

// Graphile Worker logs a line for each job unless this is set before it loads.
process.env.NO_LOG_SUCCESS = '1';
const { Logger, makeWorkerUtils, run } = await import('graphile-worker');

// At its defaults it warns, on every start, that the pool is smaller than the concurrency.
const logger = new Logger(() => (level: string, message: string) => {
  if (level === 'error') crash(message);
});

function graphile(tuning: GraphileConfig.WorkerOptions): Adapter {
  const options = ({ url, schema }: Address): RunnerOptions => ({
    logger,
    preset: { worker: { connectionString: url, schema, concurrentJobs: CONCURRENCY, ...tuning } },
  });

  return {
    async openProducer(address) {
      const utils = await makeWorkerUtils(options(address));
      return {
        enqueue: ({ task, payload }) => utils.addJob(task, payload),
        enqueueMany: (jobs) =>
          utils.addJobs(
            jobs.map(({ task, payload, group, unique }) => ({
              identifier: task,
              payload,
              queueName: group,
              jobKey: unique,
            })),
          ),
        enqueueIn: (transaction, { task, payload }) =>
          transaction.query(`select id from ${address.schema}.add_job($1, $2)`, [task, payload]),
        close: async () => utils.release(),
      };
    },

    async startWorker(address, { tasks, handle }) {
      const execute = (payload: unknown, { job }: JobHelpers): Promise<void> | void =>
        handle(payload as Payload, job.id);
      const runner = await run({
        ...options(address),
        taskList: Object.fromEntries(tasks.map((task) => [task, execute])),
        noHandleSignals: true,
      });
      return { close: () => runner.stop() };
    },
  };
}

/** Graphile Worker as installed, apart from its concurrency. */
export const graphileDefault = graphile({});

/** Graphile Worker with the settings of its own performance page. */
export const graphileTuned = graphile({
  maxPoolSize: PEER_POOL_SIZE,
  localQueue: { size: 500 },
  completeJobBatchDelay: 0,
  failJobBatchDelay: 0,
});
