import { workerData } from 'node:worker_threads';

/** The `workerData` of the threads that run handlers. Every copy of the package can tell by it. */
export const QUEUE_THREAD = 'nest-pg-queue/threads';

/** Whether this is such a thread. Its jobs come from the app's worker, so it never has one of its own. */
export const IN_QUEUE_THREAD = workerData === QUEUE_THREAD;
