import { limitsInCode } from '../../../pg-queue/src/internal.js';
import type { Control, Limits, LiveWorker, Scope } from '../../../pg-queue/src/internal.js';
import { linkTo } from '../address.js';
import { addressOf, kindOf } from '../scopes.js';
import { markup } from './markup.js';
import type { Content } from './markup.js';

/** What lets jobs run now or holds them up: live workers, pauses and limits. */
export class Staffing {
  readonly paused: ReadonlySet<string>;
  readonly handled: ReadonlySet<string>;

  constructor(
    readonly workers: readonly LiveWorker[],
    readonly controls: readonly Control[],
  ) {
    this.paused = new Set(
      controls.filter((row) => row.paused && kindOf(row) === 'task').map(({ task }) => task),
    );
    this.handled = new Set(workers.flatMap(({ tasks }) => tasks));
  }

  /** The names of these tasks and of all others that are known here, in order. */
  tasksWith(others: readonly { task: string }[] = []): string[] {
    return [
      ...new Set([...this.handled, ...this.paused, ...others.map(({ task }) => task)]),
    ].sort();
  }

  /** How a pool, a task or a group stands. */
  of(scope: Scope): Control & { code: Limits } {
    const { task, group } = scope;
    const stored = this.controls.find((row) => row.task === task && row.group === group);
    const blank = { task, group, paused: false, pool: null, declared: null, overrides: {} };
    return { ...(stored ?? blank), code: limitsInCode(this.controls, scope) };
  }

  /** Badges for whatever keeps a task from running. */
  badges(task: string): Content {
    return [
      this.paused.has(task) && markup` <span class="badge paused">Paused</span>`,
      this.pausedPoolOf(task) && markup` <span class="badge paused">Pool paused</span>`,
      this.controls.some((row) => row.task === task && row.group !== '' && row.paused) &&
        markup` <a class="badge paused" href="${linkTo({ view: 'limits' })}">Group paused</a>`,
      !this.handled.has(task) && markup` <span class="badge warning">No worker</span>`,
    ];
  }

  /** Says why the jobs of a task, or of one of its groups, wait, if they must. */
  explain(task: string, group?: string | null): Content {
    const pool = this.pausedPoolOf(task);
    const paused = (kind: string, scope: Scope): Content =>
      markup`<p class="callout">The ${kind} <a class="name" href="${linkTo(addressOf(scope))}">${scope.group}</a>
        is paused. Its jobs wait until it is resumed.</p>`;
    return [
      this.paused.has(task) &&
        markup`<p class="callout"><b class="name">${task}</b> is paused. Its jobs wait until it is resumed.</p>`,
      pool && paused('pool', pool),
      group && this.of({ task, group }).paused && paused('group', { task, group }),
      !this.handled.has(task) &&
        markup`<p class="callout warning">No live worker handles <b class="name">${task}</b>.
          Its jobs wait until one starts.</p>`,
    ];
  }

  private pausedPoolOf(task: string): Scope | undefined {
    const { pool } = this.of({ task, group: '' });
    return this.controls.find((row) => row.task === '' && row.group === pool && row.paused);
  }
}
