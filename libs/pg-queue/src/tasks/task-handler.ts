import type { Callee } from './callee.js';
import type { JobInterceptors } from './job-interceptors.js';
import type { TaskPolicy } from './task-policy.js';

/** A task's checked options with its callee, whatever kind that is. The worker knows nothing else. */
export class TaskHandler {
  /** Set by `TaskRegistry`. No job of it starts afterwards, even from a list that was made before. */
  removed = false;

  constructor(
    readonly policy: TaskPolicy,
    /** Names the callee and where it is, for messages. */
    readonly label: string,
    readonly callee: Callee,
    private readonly interceptors: JobInterceptors,
  ) {}

  /** Calls the callee through the module's interceptors. Gives the result, or a promise of it. */
  call(args: unknown[]): unknown {
    return this.interceptors.around(this.callee, args);
  }
}
