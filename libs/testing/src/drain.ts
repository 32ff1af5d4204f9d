import type { Type } from '@nestjs/common';
import { PgQueueError } from '../../pg-queue/src/index.js';
import type { Job } from '../../pg-queue/src/index.js';
import {
  Database,
  HeldAttempts,
  JobChanger,
  JobEvents,
  SIGNALS_WRITTEN,
  TaskRegistry,
  WakeUps,
  Workers,
  after,
  detached,
  pause,
  show,
} from '../../pg-queue/src/internal.js';
import type { TaskHandler } from '../../pg-queue/src/internal.js';
import { findUnfinishedWork } from './sql/find-unfinished-work.js';
import { skipToNextJobs } from './sql/skip-to-next-jobs.js';

const LOOK_EVERY_MS = 10;

/** One call of `QueueTester.drain`. */
export class Drain {
  private readonly registry: TaskRegistry;
  private handlers: readonly TaskHandler[];
  private timeIsUp = false;

  constructor(
    private readonly find: <T>(type: Type<T>) => T,
    private readonly includeScheduled: boolean,
    private readonly timeoutMs: number,
  ) {
    this.registry = find(TaskRegistry);
    this.handlers = this.registry.selected();
  }

  /** Gives the jobs that ran. If the app's worker is running, the jobs are left to it. */
  async run(workerIsRunning: boolean): Promise<Job[]> {
    const ran = new Map<string, Job>();
    const events = this.find(JobEvents).events$.subscribe(({ type, job }) => {
      // A handler may cancel a job that never ran.
      if (type !== 'cancelled' || ran.has(job.id)) ran.set(job.id, job);
    });
    // Not by the clock, which fake timers stop.
    const cancelTimer = after(this.timeoutMs, () => (this.timeIsUp = true));
    try {
      await (workerIsRunning ? this.untilIdle() : detached(() => this.withOwnWorker()));
      await this.find(HeldAttempts).outcomesWritten();
      return [...ran.values()].sort((a, b) => Number(a.id) - Number(b.id));
    } finally {
      cancelTimer();
      events.unsubscribe();
    }
  }

  /** Not through `WorkerService`, which would fire schedules and refuses `worker: false`. */
  private async withOwnWorker(): Promise<void> {
    const worker = await this.find(Workers).start(this.handlers);
    const removals = this.registry.removed$.subscribe(() => worker.assignHandlers());
    try {
      await this.untilIdle(() => worker.setHandlers(this.handlers));
    } finally {
      removals.unsubscribe();
      await worker.stop();
    }
  }

  private async untilIdle(onNewHandlers?: () => Promise<void>): Promise<void> {
    const [database, wakeUps] = [this.find(Database), this.find(WakeUps)];
    for (;;) {
      // The worker would take up to a heartbeat to notice, and the drain might end before that.
      while (await this.find(JobChanger).expire());
      const policies = this.handlers.map(({ policy }) => policy);
      const tasks = policies.map(({ name }) => name);
      const ordered = policies.filter(({ perGroup }) => perGroup?.ordered).map(({ name }) => name);
      const left = await database.run(findUnfinishedWork, { tasks, ordered });
      // Only now, since a job that has just ended may have registered one, or loaded a module.
      if (this.renewHandlers()) {
        await onNewHandlers?.();
        if (!this.timeIsUp) continue;
      }
      const busy = left
        .filter(({ ready }) => ready || this.includeScheduled)
        .map(({ task }) => task);
      if (busy.length === 0) return;
      if (this.timeIsUp) throw this.tookTooLong(busy);
      if (!left.some(({ ready }) => ready)) await database.run(skipToNextJobs, { tasks });
      // Also for jobs that a test wrote with SQL of its own, which nothing has announced.
      for (const task of [...busy, SIGNALS_WRITTEN]) wakeUps.announce(task);
      await pause(LOOK_EVERY_MS);
    }
  }

  /** Tells whether they had changed. */
  private renewHandlers(): boolean {
    const [before, now] = [this.handlers, this.registry.selected()];
    this.handlers = now;
    return now.length !== before.length || now.some((handler, place) => handler !== before[place]);
  }

  private tookTooLong(tasks: string[]): PgQueueError {
    return new PgQueueError(
      `Jobs of ${tasks.map(show).join(', ')} remain after draining for ${this.timeoutMs} ms. A handler ` +
        'may hang, keep asking to run again, or wait for a rate limit or a batch.',
    );
  }
}
