import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { checkKeys, checkName, optional, refuse } from '../support/checks.js';
import { withDeadline } from '../support/deadline.js';
import { toMilliseconds } from '../support/duration.js';
import type { Duration } from '../support/duration.js';
import { reasonOf, show } from '../support/text.js';
import { nameOf } from '../tasks/define-task.js';
import type { TaskName } from '../tasks/define-task.js';
import { WorkerSettings } from '../worker/options/worker.options.js';
import { WorkerService } from '../worker/worker.service.js';
import { findLongestWait } from './sql/find-longest-wait.js';
import type { LongestWait } from './sql/find-longest-wait.js';
import { ping } from './sql/ping.js';

/** The options of `QueueHealthIndicator.isHealthy`. */
export interface QueueHealthOptions {
  /** How long the database has to answer. Default: `'1s'`. */
  timeout?: Duration;
  /** Reports `'down'` if a due job has waited longer. Paused jobs do not count. Default: no limit. */
  maxWait?: Duration;
  /** The tasks that `maxWait` applies to. Default: all. */
  tasks?: readonly TaskName[];
}

/** How the queue is doing, in the shape that Terminus expects under an indicator's key. */
export type QueueHealth = {
  status: 'up' | 'down';
  /** Why it is down. */
  message?: string;
  /** This process's worker. It does not affect `status`. */
  worker: 'running' | 'stopped' | 'disabled';
  /** Given with `maxWait`. It is 0 if no due job is waiting. */
  longestWaitMs?: number;
};

/** A health indicator for `@nestjs/terminus`, or for an endpoint of your own. */
@Injectable()
export class QueueHealthIndicator {
  /** Checks share a query until it ends, so probing a database that hangs ties up one connection. */
  private readonly inFlight = new Map<string, Promise<LongestWait[]>>();

  /** @internal */
  constructor(
    private readonly settings: WorkerSettings,
    private readonly database: Database,
    private readonly worker: WorkerService,
  ) {}

  /** Checks that the queue's database answers, and that jobs do not wait too long if you ask. */
  async isHealthy<const Key extends string = 'queue'>(
    key: Key = 'queue' as Key,
    options: QueueHealthOptions = {},
  ): Promise<Record<Key, QueueHealth>> {
    checkName('The key of a health check', key);
    checkKeys('the options of isHealthy', options, ['timeout', 'maxWait', 'tasks']);
    const timeoutMs = toMilliseconds('timeout', options.timeout ?? '1s', 1);
    const maxWaitMs = optional(toMilliseconds, 'maxWait', options.maxWait);
    const tasks = optional(checkTasks, 'tasks', options.tasks) ?? null;

    const verdict = await withDeadline(this.examine(maxWaitMs, tasks), timeoutMs).catch(
      (error: unknown): Verdict => ({
        status: 'down',
        message: `Cannot query the queue's database: ${reasonOf(error)}`,
      }),
    );
    const idle = this.settings.enabled ? 'stopped' : 'disabled';
    const health: QueueHealth = { ...verdict, worker: this.worker.isRunning ? 'running' : idle };
    return { [key]: health } as Record<Key, QueueHealth>;
  }

  private async examine(maxWaitMs: number | undefined, tasks: string[] | null): Promise<Verdict> {
    if (maxWaitMs === undefined) {
      await this.share('ping', () => this.database.run(ping, {}));
      return { status: 'up' };
    }
    const [longest] = await this.share(JSON.stringify(tasks), () =>
      this.database.run(findLongestWait, { tasks }),
    );
    const longestWaitMs = Math.round(longest?.waitMs ?? 0);
    if (longestWaitMs <= maxWaitMs) return { status: 'up', longestWaitMs };
    const message = `A job of task ${show(longest.task)} has been due for more than ${maxWaitMs} ms`;
    return { status: 'down', message, longestWaitMs };
  }

  private share(key: string, query: () => Promise<LongestWait[]>): Promise<LongestWait[]> {
    const answer = this.inFlight.get(key) ?? query().finally(() => this.inFlight.delete(key));
    this.inFlight.set(key, answer);
    return answer;
  }
}

type Verdict = Omit<QueueHealth, 'worker'>;

function checkTasks(name: string, tasks: unknown): string[] {
  if (!Array.isArray(tasks)) refuse(name, 'an array of tasks', tasks);
  return tasks.map(nameOf);
}
