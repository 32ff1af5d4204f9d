import { Injectable } from '@nestjs/common';
import { Subject } from 'rxjs';
import { Database } from '../database/database.js';
import { isBadData } from '../database/sql-errors.js';
import { Gate } from '../support/gate.js';
import { writeHalving } from '../support/halving.js';
import { logger } from '../support/outage-log.js';
import { reasonOf } from '../support/text.js';
import type { GroupLimits, Limits } from '../tasks/limits.js';
import type { TaskPolicy } from '../tasks/task-policy.js';
import { TaskSettings } from '../tasks/task-registry.js';
import { declareScopes } from './sql/declare-scopes.js';
import { readRules } from './sql/read-rules.js';
import type { StoredRules } from './sql/read-rules.js';

/** The wake-up that makes workers read the rules again. */
export const RULES_CHANGED = 'rules changed';

/** The limits in force for a task. */
export interface TaskRule extends Limits {
  /** Undefined unless its groups take turns. */
  perGroup: GroupLimits | undefined;
  /** Some of its groups have a pause or limits of their own. */
  hasGroupRules: boolean;
}

/** The limits in force for a pool, or for the worker's own slots. */
export interface PoolRule extends Limits {
  concurrency: number;
  paused: boolean;
}

/** The limits in the code, with those that are set at run time laid over them. */
@Injectable()
export class Rules {
  readonly changed$ = new Subject<void>();
  /** Emits when this process has told the others of its tasks. */
  readonly declared$ = new Subject<void>();

  private readonly oneReadAtATime = new Gate(1);
  private stored: StoredRules = { version: 0, scopes: [], withGroups: [] };
  private taskRules = new WeakMap<TaskPolicy, TaskRule>();

  constructor(
    private readonly settings: TaskSettings,
    private readonly database: Database,
  ) {}

  /** A claim names this, and takes nothing if the rules have changed since. */
  get version(): number {
    return this.stored.version;
  }

  ofTask(policy: TaskPolicy): TaskRule {
    let rule = this.taskRules.get(policy);
    if (rule) return rule;
    const hasGroupRules = this.stored.withGroups.includes(policy.name);
    const perGroup = policy.perGroup ?? (hasGroupRules ? { ordered: false } : undefined);
    rule = { ...policy.limits, ...this.find(policy.name, '')?.overrides, perGroup, hasGroupRules };
    this.taskRules.set(policy, rule);
    return rule;
  }

  ofPool(pool: string | undefined): PoolRule {
    const rule = { concurrency: this.settings.concurrency, paused: false };
    if (pool === undefined) return rule;
    const { overrides, paused = false } = this.find('', pool) ?? {};
    return { ...rule, ...this.settings.pools.get(pool), ...overrides, paused };
  }

  /** Reads the rules again, unless they are known to be at this version. */
  async catchUp(seenVersion?: number): Promise<void> {
    if (seenVersion === this.version) return;
    await this.oneReadAtATime.pass(async () => {
      if (seenVersion === this.version) return;
      const [stored] = await this.database.run(readRules, {});
      if (stored.version === this.version) return;
      this.stored = stored;
      this.taskRules = new WeakMap();
      this.changed$.next();
    });
  }

  /** The same in the background. The next heartbeat makes up for a failure. */
  follow(seenVersion?: number): void {
    this.catchUp(seenVersion).catch(() => undefined);
  }

  /** Tells other processes of this one's pools and tasks. It never rejects. */
  declare(policies: readonly TaskPolicy[]): Promise<void> {
    return this.record(
      policies.map((policy) => ({
        task: policy.name,
        group: '',
        pool: policy.pool,
        declared: { ...policy.limits, perGroup: policy.perGroup },
        policy: sharedPart(policy),
      })),
    );
  }

  /** The same for a pull consumer. Of a handler's options, it replaces only those that `over` has. */
  async declareConsumer(policy: TaskPolicy, over: TaskPolicy): Promise<void> {
    if (!(policy.onFailure ?? policy.retention)) return;
    const { onFailure, retention } = over;
    await this.record([
      { task: policy.name, group: '', policy: sharedPart(policy), over: { onFailure, retention } },
    ]);
  }

  private async record(tasks: object[]): Promise<void> {
    const scopes = [
      ...[...this.settings.pools].map(([pool, declared]) => ({ task: '', group: pool, declared })),
      ...tasks,
    ];
    await writeHalving(
      scopes,
      (part) => this.database.run(declareScopes, { scopes: JSON.stringify(part) }),
      {
        mayBeOneItem: isBadData,
        onFailure: (_, error) => {
          if (!isBadData(error))
            logger.warn(
              `Cannot record this process's pools and limits for others to see: ${reasonOf(error)}`,
            );
        },
      },
    );
    this.declared$.next();
  }

  private find(task: string, group: string): StoredRules['scopes'][number] | undefined {
    return this.stored.scopes.find((scope) => scope.task === task && scope.group === group);
  }
}

/** The options of a task that other processes act on. */
function sharedPart({ maxAttempts, onFailure, retention }: TaskPolicy): object {
  return { maxAttempts, onFailure, retention };
}
