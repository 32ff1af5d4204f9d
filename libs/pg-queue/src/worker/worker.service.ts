import { Injectable } from '@nestjs/common';
import { Scheduler } from '../scheduling/scheduler.js';
import { detached } from '../support/detached.js';
import { PgQueueError } from '../support/errors.js';
import { Gate } from '../support/gate.js';
import { logger } from '../support/outage-log.js';
import { IN_QUEUE_THREAD } from '../support/queue-thread.js';
import { reasonOf } from '../support/text.js';
import type { TaskDefinition, TaskName } from '../tasks/define-task.js';
import { functionSpec } from '../tasks/function-callee.js';
import type { BatchJob, JobContext } from '../tasks/job-context.js';
import type { TaskHandler } from '../tasks/task-handler.js';
import { TaskRegistry } from '../tasks/task-registry.js';
import type { Returned } from '../tasks/task.decorator.js';
import type { BatchTaskOptions, TaskOptions } from '../tasks/task.options.js';
import { WorkerSettings } from './options/worker.options.js';
import { WorkerHold } from './worker-hold.js';
import { Workers } from './worker.js';
import type { Worker } from './worker.js';

/** This process's worker. The module starts it, unless `autoStart` is false, and stops it. */
@Injectable()
export class WorkerService {
  private readonly oneChangeAtATime = new Gate(1);
  private worker: Worker | undefined;
  /** Calls of `stop` that have not finished. */
  private stops = 0;
  /** One that has not begun serves all who ask, so a thousand new handlers cost one round. */
  private nextFollow: Promise<void> | undefined;

  /** @internal */
  constructor(
    private readonly settings: WorkerSettings,
    private readonly workers: Workers,
    private readonly registry: TaskRegistry,
    private readonly scheduler: Scheduler,
    private readonly hold: WorkerHold,
  ) {
    registry.onChange({
      added: (handlers) => scheduler.check(handlers).then(() => this.followHandlers()),
      removed: () => {
        if (this.stops === 0) this.worker?.assignHandlers();
        return this.followHandlers();
      },
    });
  }

  /** Whether the worker has started, and has not finished stopping. */
  get isRunning(): boolean {
    return this.worker !== undefined;
  }

  /** Begins to run jobs and fire schedules. It does nothing if the worker is running. */
  start(): Promise<void> {
    // Now, since a hook that does not await this may be over before the change begins.
    const isHeld = this.hold.isOn;
    return this.change(async () => {
      refuseInThread('start');
      if (!this.settings.enabled) {
        throw new PgQueueError('Cannot start the worker: the option "worker" is false');
      }
      // Later ones tell the worker of their handlers, and would wait for this very change.
      if (!this.registry.settled) await this.registry.openSources();
      this.registry.settle();
      if (this.worker || isHeld) return;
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

  /**
   * Makes a function the handler of a task, before or after start-up, as `@Task` does a method. It
   * gives a function that removes the handler: running jobs go on, and no other starts.
   */
  register<Payload, Result>(
    task: TaskDefinition<Payload, Result, unknown> | string,
    handler: (payload: Payload, job: JobContext<Result>) => Returned<Result>,
    options?: TaskOptions & { size?: never },
  ): () => Promise<void>;
  /** With `size`, the function gets many jobs at once, as a `@BatchTask` does. */
  register<Payload, Result>(
    task: TaskDefinition<Payload, Result, unknown> | string,
    handler: (jobs: BatchJob<Payload, Result>[]) => unknown,
    options: BatchTaskOptions,
  ): () => Promise<void>;
  register(
    task: TaskName,
    handler: (...args: never[]) => unknown,
    options?: TaskOptions,
  ): () => Promise<void> {
    refuseInThread('register');
    const handlers = [this.registry.create(functionSpec(task, handler, options))];
    this.registry.add(handlers).catch((error: unknown) => {
      logger.error(`A handler was not registered. ${reasonOf(error)}`);
    });
    return () => this.registry.remove(handlers);
  }

  private async followHandlers(): Promise<void> {
    // The caller may be a job that the stop is waiting for. The next start reads the handlers anyway.
    if (this.stops > 0) return;
    await (this.nextFollow ??= this.change(async () => {
      await Promise.resolve();
      this.nextFollow = undefined;
      await this.worker?.setHandlers(await this.declareHandlers());
    }));
  }

  /** Tells the database which schedules this process has now, and gives its handlers. */
  private async declareHandlers(): Promise<TaskHandler[]> {
    await this.scheduler.start();
    return this.registry.selected();
  }

  private change(work: () => Promise<void>): Promise<void> {
    return detached(() => this.oneChangeAtATime.pass(work));
  }
}

function refuseInThread(method: string): void {
  if (!IN_QUEUE_THREAD) return;
  throw new PgQueueError(
    `WorkerService.${method} cannot work in a thread of PgQueueThreadsModule, which has no worker of its own. Its @Task methods get their jobs from the app's.`,
  );
}
