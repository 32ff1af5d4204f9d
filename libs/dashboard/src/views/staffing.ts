import type { LiveWorker } from '../inspection/sql/live-workers.js';
import { markup } from './markup.js';
import type { Content } from './markup.js';

/** Which tasks can run now: those that are not paused and that a live worker handles. */
export class Staffing {
  readonly paused: ReadonlySet<string>;
  readonly handled: ReadonlySet<string>;

  constructor(
    readonly workers: readonly LiveWorker[],
    paused: readonly string[],
  ) {
    this.paused = new Set(paused);
    this.handled = new Set(workers.flatMap(({ tasks }) => tasks));
  }

  /** The names of these tasks and of all others that are known here, in order. */
  tasksWith(others: readonly { task: string }[] = []): string[] {
    return [
      ...new Set([...this.handled, ...this.paused, ...others.map(({ task }) => task)]),
    ].sort();
  }

  /** Badges for whatever keeps a task from running. */
  badges(task: string): Content {
    return [
      this.paused.has(task) && markup` <span class="badge paused">Paused</span>`,
      !this.handled.has(task) && markup` <span class="badge warning">No worker</span>`,
    ];
  }

  /** Says why a task's jobs wait, if they must. */
  explain(task: string): Content {
    return [
      this.paused.has(task) &&
        markup`<p class="callout"><b>${task}</b> is paused. Its jobs wait until it is resumed.</p>`,
      !this.handled.has(task) &&
        markup`<p class="callout warning">No live worker handles <b>${task}</b>.
          Its jobs wait until one starts.</p>`,
    ];
  }
}
