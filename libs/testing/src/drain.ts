import { PgQueueError } from '../../pg-queue/src/support/errors.js';
import type { Job } from '../../pg-queue/src/jobs/job.js';
import { findUnfinishedWork } from './sql/find-unfinished-work.js';
import { skipToNextJobs } from './sql/skip-to-next-jobs.js';
import { pause } from '../../pg-queue/src/support/deadline.js';
import { detached } from '../../pg-queue/src/support/detached.js';
import { show } from '../../pg-queue/src/support/text.js';
import type { TaskHandler } from '../../pg-queue/src/tasks/task-handler.js';
import type { WorkerTools } from '../../pg-queue/src/worker/worker-tools.js';
import { Worker } from '../../pg-queue/src/worker/worker.js';

const LOOK_EVERY_MS = 10;

/** One call of `QueueTester.drain`. */
export class Drain {
  private readonly tasks: string[];
  private readonly ordered: string[];

  constructor(
    private readonly tools: WorkerTools,
    private readonly handlers: readonly TaskHandler[],
    private readonly includeScheduled: boolean,
    private readonly timeoutMs: number,
  ) {
    const policies = handlers.map(({ policy }) => policy);
    this.tasks = policies.map(({ name }) => name);
    this.ordered = policies.filter(({ limits }) => limits?.ordered).map(({ name }) => name);
  }

  /** Gives the jobs that ran. If the app's worker is running, the jobs are left to it. */
  async run(workerIsRunning: boolean): Promise<Job[]> {
    const ran = new Map<string, Job>();
    const events = this.tools.events.events$.subscribe(({ type, job }) => {
      // A handler may cancel a job that never ran.
      if (type !== 'cancelled' || ran.has(job.id)) ran.set(job.id, job);
    });
    try {
      await (workerIsRunning ? this.untilIdle() : detached(() => this.withOwnWorker()));
      await this.tools.held.outcomesWritten();
      return [...ran.values()].sort((a, b) => Number(a.id) - Number(b.id));
    } finally {
      events.unsubscribe();
    }
  }

  /** Not through `WorkerService`, which would fire schedules and refuses `worker: false`. */
  private async withOwnWorker(): Promise<void> {
    await this.tools.presence.join(this, this.tasks);
    const worker = new Worker(this.tools, this.handlers);
    try {
      await this.untilIdle();
    } finally {
      await worker.stop();
      await this.tools.presence.leave(this);
    }
  }

  private async untilIdle(): Promise<void> {
    const { tasks, ordered } = this;
    const { database, wakeUps } = this.tools;
    const giveUpAt = performance.now() + this.timeoutMs;
    for (;;) {
      const left = await database.run(findUnfinishedWork, { tasks, ordered });
      const busy = left
        .filter(({ ready }) => ready || this.includeScheduled)
        .map(({ task }) => task);
      if (busy.length === 0) return;
      if (performance.now() > giveUpAt) throw this.tookTooLong(busy);
      if (!left.some(({ ready }) => ready)) await database.run(skipToNextJobs, { tasks });
      // Also for jobs that a test wrote with SQL of its own, which nothing has announced.
      for (const task of busy) wakeUps.announce(task);
      await pause(LOOK_EVERY_MS);
    }
  }

  private tookTooLong(tasks: string[]): PgQueueError {
    return new PgQueueError(
      `Jobs of ${tasks.map(show).join(', ')} remain after draining for ${this.timeoutMs} ms. A handler ` +
        'may hang, keep asking to run again, or wait for a rate limit or a batch.',
    );
  }
}
