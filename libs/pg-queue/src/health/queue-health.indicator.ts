import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { countAttempts } from '../history/sql/count-attempts.js';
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
import { ping } from './sql/ping.js';

/** The options of `QueueHealthIndicator.isHealthy`. */
export interface QueueHealthOptions {
  /** How long the database has to answer. Default: `'1s'`. */
  timeout?: Duration;
  /** Reports `'down'` if a due job has waited longer. Paused jobs do not count. Default: no limit. */
  maxWait?: Duration;
  /** From 0 to 1. Reports `'down'` if this share of the last five minutes' attempts failed. Default: no limit. */
  maxFailureRate?: number;
  /** The tasks that those two apply to. Default: all. */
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
  /** Given with `maxFailureRate`. It is 0 if there were no attempts. */
  failureRate?: number;
};

/** A health indicator for `@nestjs/terminus`, or for an endpoint of your own. */
@Injectable()
export class QueueHealthIndicator {
  /** Checks share a query until it ends, so probing a database that hangs ties up one connection. */
  private readonly inFlight = new Map<string, Promise<unknown>>();

  /** @internal */
  constructor(
    private readonly settings: WorkerSettings,
    private readonly database: Database,
    private readonly worker: WorkerService,
  ) {}

  /** Checks that the queue's database answers, and if you ask, that jobs neither wait too long nor fail too often. */
  async isHealthy<const Key extends string = 'queue'>(
    key: Key = 'queue' as Key,
    options: QueueHealthOptions = {},
  ): Promise<Record<Key, QueueHealth>> {
    checkName('The key of a health check', key);
    checkKeys('the options of isHealthy', options, [
      'timeout',
      'maxWait',
      'maxFailureRate',
      'tasks',
    ]);
    const timeoutMs = toMilliseconds('timeout', options.timeout ?? '1s', 1);
    const maxWaitMs = optional(toMilliseconds, 'maxWait', options.maxWait);
    const maxRate = optional(checkShare, 'maxFailureRate', options.maxFailureRate);
    const tasks = optional(checkTasks, 'tasks', options.tasks) ?? null;

    const verdict = await withDeadline(this.examine(maxWaitMs, maxRate, tasks), timeoutMs).catch(
      (error: unknown): Verdict => ({
        status: 'down',
        message: `Cannot query the queue's database: ${reasonOf(error)}`,
      }),
    );
    const idle = this.settings.enabled ? 'stopped' : 'disabled';
    const health: QueueHealth = { ...verdict, worker: this.worker.isRunning ? 'running' : idle };
    return { [key]: health } as Record<Key, QueueHealth>;
  }

  private async examine(
    maxWaitMs: number | undefined,
    maxRate: number | undefined,
    tasks: string[] | null,
  ): Promise<Verdict> {
    const verdicts: Verdict[] = [];
    if (maxWaitMs !== undefined) verdicts.push(await this.examineWaits(maxWaitMs, tasks));
    if (maxRate !== undefined) verdicts.push(await this.examineFailures(maxRate, tasks));
    if (verdicts.length === 0) await this.share('ping', () => this.database.run(ping, {}));
    const message = verdicts.flatMap((verdict) => verdict.message ?? []).join('. ');
    return Object.assign(
      {},
      ...verdicts,
      message ? { status: 'down', message } : { status: 'up' },
    ) as Verdict;
  }

  private async examineFailures(maxRate: number, tasks: string[] | null): Promise<Verdict> {
    const all = await this.share('attempts', () => this.database.run(countAttempts, {}));
    const recent = all.filter(({ task }) => tasks?.includes(task) ?? true);
    const failures = recent.reduce((sum, { failed }) => sum + failed, 0);
    const attempts = recent.reduce((sum, { completed }) => sum + completed, failures);
    const failureRate = failures && failures / attempts;
    if (failures === 0 || failureRate < maxRate) return { status: 'up', failureRate };
    const worst = recent.reduce((a, b) => (b.failed > a.failed ? b : a));
    const message = `${failures} of the last five minutes' ${attempts} attempts failed, ${worst.failed} of them in task ${show(worst.task)}`;
    return { status: 'down', message, failureRate };
  }

  private async examineWaits(maxWaitMs: number, tasks: string[] | null): Promise<Verdict> {
    const [longest] = await this.share(JSON.stringify(tasks), () =>
      this.database.run(findLongestWait, { tasks }),
    );
    const longestWaitMs = Math.round(longest?.waitMs ?? 0);
    if (longestWaitMs <= maxWaitMs) return { status: 'up', longestWaitMs };
    const message = `A job of task ${show(longest.task)} has been due for more than ${maxWaitMs} ms`;
    return { status: 'down', message, longestWaitMs };
  }

  private share<T>(key: string, query: () => Promise<T>): Promise<T> {
    const answer = this.inFlight.get(key) ?? query().finally(() => this.inFlight.delete(key));
    this.inFlight.set(key, answer);
    return answer as Promise<T>;
  }
}

type Verdict = Omit<QueueHealth, 'worker'>;

function checkShare(name: string, share: unknown): number {
  if (typeof share !== 'number' || !(share >= 0 && share <= 1))
    refuse(name, 'a number from 0 to 1', share);
  return share;
}

function checkTasks(name: string, tasks: unknown): string[] {
  if (!Array.isArray(tasks)) refuse(name, 'an array of tasks', tasks);
  return tasks.map(nameOf);
}
