import { Injectable } from '@nestjs/common';
import { Scheduler } from '../scheduling/scheduler.js';
import { detached } from '../support/detached.js';
import { PgQueueError } from '../support/errors.js';
import { Gate } from '../support/gate.js';
import type { TaskHandler } from '../tasks/task-handler.js';
import { TaskRegistry } from '../tasks/task-registry.js';
import { WorkerSettings } from './options/worker.options.js';
import { Workers } from './worker.js';
import type { Worker } from './worker.js';

/** Starts and stops this process's worker. The module does both, unless `autoStart` is false. */
@Injectable()
export class WorkerService {
  private readonly oneChangeAtATime = new Gate(1);
  private worker: Worker | undefined;
  /** Calls of `stop` that have not finished. */
  private stops = 0;

  /** @internal */
  constructor(
    private readonly settings: WorkerSettings,
    private readonly workers: Workers,
    private readonly registry: TaskRegistry,
    private readonly scheduler: Scheduler,
  ) {
    registry.onChange(() => this.followHandlers());
  }

  /** Whether the worker has started, and has not finished stopping. */
  get isRunning(): boolean {
    return this.worker !== undefined;
  }

  /** Begins to run jobs and fire schedules. It does nothing if the worker is running. */
  start(): Promise<void> {
    return this.change(async () => {
      if (!this.settings.enabled) {
        throw new PgQueueError('Cannot start the worker: the option "worker" is false');
      }
      if (this.worker) return;
      try {
        this.worker = await this.workers.start(await this.declareHandlers());
      } catch (error) {
        await this.scheduler.stop();
        throw error;
      }
    });
  }

  /** Stops claiming, and waits up to `shutdownTimeout` for running jobs. It can be started again. */
  stop(): Promise<void> {
    this.stops++;
    return this.change(async () => {
      await Promise.all([this.scheduler.stop(), this.worker?.stop()]);
      this.worker = undefined;
    }).finally(() => this.stops--);
  }

  private async followHandlers(): Promise<void> {
    // The caller may be a job that the stop is waiting for. The next start reads the handlers anyway.
    if (this.stops > 0) return;
    await this.change(async () => this.worker?.setHandlers(await this.declareHandlers()));
  }

  /** Tells the database which schedules this process has now, and gives its handlers. */
  private async declareHandlers(): Promise<TaskHandler[]> {
    const handlers = this.registry.selected();
    await this.scheduler.start();
    return handlers;
  }

  private change(work: () => Promise<void>): Promise<void> {
    return detached(() => this.oneChangeAtATime.pass(work));
  }
}
