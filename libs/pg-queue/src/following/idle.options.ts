import type { Observable } from 'rxjs';
import { checkKeys, checkName, optional } from '../support/checks.js';
import { nameOf } from '../tasks/define-task.js';
import type { TaskName } from '../tasks/define-task.js';
import { givingUp } from './wait-for-result.js';
import type { WaitOptions } from './wait-for-result.js';

/** Which jobs `waitUntilIdle` waits for, and when it gives up. Default: all, for as long as it takes. */
export interface IdleOptions extends WaitOptions {
  task?: TaskName | readonly TaskName[];
  /** The jobs of this pool's tasks. */
  pool?: string;
}

/** Checks the options of `waitUntilIdle`. `limit$` fails when it is time to give up. */
export function checkIdleOptions(options: IdleOptions): {
  tasks?: string[];
  pool?: string;
  limit$: Observable<never>;
} {
  checkKeys('the options of waitUntilIdle', options, ['task', 'pool', 'timeout', 'signal']);
  return {
    tasks: options.task === undefined ? undefined : [options.task].flat().map(nameOf),
    pool: optional(checkName, 'pool', options.pool),
    limit$: givingUp(options, 'The queue did not become idle'),
  };
}
