import { Injectable } from '@nestjs/common';
import { Rules } from '../../controls/rules.js';
import { checkInteger, checkKeys, checkSignal, optional } from '../../support/checks.js';
import { toWaitMs } from '../../support/duration.js';
import type { TaskName } from '../../tasks/define-task.js';
import type { ConsumedJob } from '../../tasks/job-context.js';
import { TaskLayers } from '../../tasks/task-layers.js';
import { AttemptService } from '../attempts/attempt.service.js';
import { Feeds } from '../claims/feed.js';
import { Presence } from '../liveness/presence.js';
import { WorkerSettings } from '../options/worker.options.js';
import type { ConsumeOptions } from './consume.options.js';
import { Consumer } from './consumer.js';

/** Makes pull consumers, and stops them all at shutdown. */
@Injectable()
export class Consumers {
  private readonly active = new Set<Consumer>();
  private closed = false;

  constructor(
    private readonly settings: WorkerSettings,
    private readonly layers: TaskLayers,
    private readonly feeds: Feeds,
    private readonly presence: Presence,
    private readonly rules: Rules,
    private readonly attempts: AttemptService,
  ) {}

  consume(task: TaskName, options: ConsumeOptions): AsyncIterableIterator<ConsumedJob[]> {
    checkKeys('the options of consume', options, [
      'size',
      'idle',
      'signal',
      'maxAttempts',
      'backoff',
    ]);
    const { size = 10, idle, signal, ...retries } = options;
    const plan = {
      policy: this.layers.retriesOf(task, retries),
      overrides: this.layers.overridesOf(task),
      size: checkInteger('size', size, 1, 10_000),
      idleMs: optional(toWaitMs, 'idle', idle),
      shutdownTimeoutMs: this.settings.shutdownTimeoutMs,
    };
    const consumer = new Consumer(plan, this.feeds, this.presence, this.rules, this.attempts);
    const batches = this.run(consumer, optional(checkSignal, 'signal', signal));
    return {
      next: () => batches.next(),
      // A generator would put this off until a pending next() has found a job, which may be never.
      return: () => {
        consumer.releaseUnsettled();
        void consumer.stop();
        return batches.return();
      },
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }

  /** Ends every loop, now and from now on. */
  async close(): Promise<void> {
    this.closed = true;
    await Promise.all([...this.active].map((consumer) => consumer.stop()));
  }

  private async *run(
    consumer: Consumer,
    signal: AbortSignal | undefined,
  ): AsyncGenerator<ConsumedJob[], void> {
    if (this.closed || signal?.aborted) return;
    const stop = (): void => void consumer.stop();
    signal?.addEventListener('abort', stop);
    this.active.add(consumer);
    try {
      yield* consumer.batches();
    } finally {
      signal?.removeEventListener('abort', stop);
      await consumer.stop();
      this.active.delete(consumer);
    }
  }
}
