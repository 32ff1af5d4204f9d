import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { WakeUps } from '../notifications/wake-ups.js';
import { TaskRegistry, TaskSettings } from '../tasks/task-registry.js';
import { RULES_CHANGED } from './rules.js';
import { forgetGroup } from './sql/forget-group.js';
import { listControls } from './sql/list-controls.js';
import type { Control } from './sql/list-controls.js';
import { listPools } from './sql/list-pools.js';
import { setControl } from './sql/set-control.js';
import { setPaused } from './sql/set-paused.js';
import { checkLimitChanges, checkPool, toScope } from './target.js';
import type { LimitChanges, Scope, Target } from './target.js';

/** Pauses and limits tasks, pools and groups in every process. No claim that begins afterwards ignores that. */
@Injectable()
export class Controls {
  constructor(
    private readonly settings: TaskSettings,
    private readonly registry: TaskRegistry,
    private readonly database: Database,
    private readonly wakeUps: WakeUps,
  ) {}

  async setPaused(target: Target, paused: boolean): Promise<void> {
    const scope = toScope(target);
    if (scope.group !== '') return this.change(scope, { paused });
    // Where processes of the first release look too.
    await this.database.run(setPaused, { task: scope.task, paused });
    if (!paused) this.wakeUps.announce(scope.task);
  }

  async setLimits(target: Target, changes: LimitChanges | null): Promise<void> {
    const scope = toScope(target);
    await this.change(scope, checkLimitChanges(scope, changes));
  }

  /**
   * Every pool and task that a worker has declared or somebody has paused or limited, and then up to
   * `groups` such groups. The group `wanted` is not subject to that bound.
   */
  list(groups: number, wanted: Scope = { task: '', group: '' }): Promise<Control[]> {
    return this.database.run(listControls, { ...wanted, groups });
  }

  /** Rejects if neither this process nor any worker that has started knows the pool. */
  async tasksOf(pool: string): Promise<string[]> {
    const declared = await this.database.run(listPools, {});
    const known = new Set([...this.settings.pools.keys(), ...declared.map((row) => row.pool)]);
    checkPool(pool, [...known]);
    const here = [...this.registry.all().values()].filter(({ policy }) => policy.pool === pool);
    return [
      ...here.map(({ policy }) => policy.name),
      ...(declared.find((row) => row.pool === pool)?.tasks ?? []),
    ];
  }

  private async change(scope: Scope, changes: object): Promise<void> {
    if (scope.task === '') await this.tasksOf(scope.group);
    await this.database.run(setControl, { ...scope, changes: JSON.stringify(changes) });
    this.wakeUps.announce(RULES_CHANGED);
    if (scope.task !== '' && scope.group !== '') await this.database.run(forgetGroup, scope);
  }
}
