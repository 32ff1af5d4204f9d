import { Inject, Injectable } from '@nestjs/common';
import type { INestApplicationContext, Type } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { JobsRepository, PgQueueError, WorkerService } from '../../pg-queue/src/index.js';
import type { Duration, Job } from '../../pg-queue/src/index.js';
import {
  Database,
  Gate,
  RULES_CHANGED,
  TaskRegistry,
  WakeUps,
  checkChoice,
  checkKeys,
  toMilliseconds,
} from '../../pg-queue/src/internal.js';
import type { InputOf, ResultOf, TaskName } from '../../pg-queue/src/internal-types.js';
import { Drain } from './drain.js';
import { forgetCounts } from './sql/forget-counts.js';
import { resetQueue } from './sql/reset-queue.js';

const PAGE_SIZE = 1000;

/** The options of `QueueTester.drain`. */
export interface DrainOptions {
  /** Also runs delayed jobs and retries, in order of time, without waiting. Default: false. */
  includeScheduled?: boolean;
  /** Rejects if work remains after this long. Default: `'30s'`. */
  timeout?: Duration;
}

/** Looks at and runs the jobs of an app on a real database. Pass it the app, or list it as a provider. */
@Injectable()
export class QueueTester {
  private readonly oneAtATime = new Gate(1);

  constructor(@Inject(ModuleRef) private readonly app: Pick<INestApplicationContext, 'get'>) {}

  /** The jobs that are waiting to run, of one task or of all, oldest first. */
  async enqueued<Task extends TaskName>(
    task?: Task,
  ): Promise<Job<InputOf<Task>, ResultOf<Task>>[]> {
    const repository = this.find(JobsRepository);
    const jobs: Job[] = [];
    let page: Job[];
    do {
      const before = jobs.at(-1)?.id;
      page = await repository.find({ task, state: 'pending', limit: PAGE_SIZE, before });
      jobs.push(...page);
    } while (page.length === PAGE_SIZE);
    return jobs.reverse() as Job<InputOf<Task>, ResultOf<Task>>[];
  }

  /**
   * Runs the due jobs, and those that they enqueue, through the real worker until none is left. Gives
   * the jobs that ran, as they ended up, oldest first. A job that fails does not make it reject.
   */
  async drain(options: DrainOptions = {}): Promise<Job[]> {
    checkKeys('the options of drain', options, ['includeScheduled', 'timeout']);
    const { includeScheduled = false, timeout = '30s' } = options;
    const registry = this.find(TaskRegistry);
    await registry.openSources();
    registry.settle();
    const drain = new Drain(
      (type) => this.find(type),
      checkChoice('includeScheduled', includeScheduled, [true, false]),
      toMilliseconds('timeout', timeout, 1),
    );
    return this.oneAtATime.pass(() => drain.run(this.find(WorkerService).isRunning));
  }

  /** Deletes all jobs, their counts and run-time schedules, and undoes pauses, `setLimits` and counted starts. */
  async reset(): Promise<void> {
    const database = this.find(Database);
    await this.oneAtATime.pass(async () => {
      await database.run(resetQueue, {});
      await database.transaction((manager) => manager.query(forgetCounts(database.names)));
    });
    this.find(WakeUps).announce(RULES_CHANGED);
  }

  private find<T>(type: Type<T>): T {
    try {
      return this.app.get(type, { strict: false });
    } catch (cause) {
      throw new PgQueueError('QueueTester needs an app that imports PgQueueModule', { cause });
    }
  }
}
