import type { Duration } from '../../support/duration.js';
import type { TaskOptions } from '../../tasks/task.options.js';

/** The options of `QueueService.consume`. */
export interface ConsumeOptions extends Pick<TaskOptions, 'maxAttempts' | 'backoff'> {
  /** The most jobs in one batch. Default: 10. */
  size?: number;
  /** After this long without work, the loop gets an empty batch. Default: it just waits. */
  idle?: Duration;
  /** Ends the loop, without an error. */
  signal?: AbortSignal;
}
