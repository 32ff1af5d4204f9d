export { PgQueueThreadsModule } from './threads.module.js';
export type { PgQueueThreadsOptions } from './threads.options.js';
