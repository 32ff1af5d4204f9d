import { checkKeys, checkName, refuse } from '../support/checks.js';
import { InvalidOptionError } from '../support/errors.js';
import { show } from '../support/text.js';
import { nameOf } from '../tasks/define-task.js';
import type { TaskName } from '../tasks/define-task.js';
import { LIMIT_KEYS, readLimits } from '../tasks/limits.js';
import type { Limits } from '../tasks/limits.js';
import type { PoolOptions } from '../tasks/task.options.js';

/** What can be paused or limited: a task, a pool, or one group of a task. */
export type Target = TaskName | { pool: string } | { task: TaskName; group: string };

/** Limits for `setLimits`. `null` goes back to the code's, and one that is left out stays as it is. */
export type LimitChanges = { [Key in keyof PoolOptions]?: PoolOptions[Key] | null };

/** A target as the tables name it: a task's has the group '', and a pool's is the group of the task ''. */
export interface Scope {
  task: string;
  group: string;
}

/** Checks a target. */
export function toScope(target: Target): Scope {
  if (typeof target !== 'object' || target === null || 'name' in target)
    return { task: nameOf(target), group: '' };
  checkKeys('the target', target, 'pool' in target ? ['pool'] : ['task', 'group', 'pool']);
  return 'pool' in target
    ? { task: '', group: checkName('pool', target.pool) }
    : { task: nameOf(target.task), group: checkName('group', target.group) };
}

/** Checks that a pool is one of those that are declared. */
export function checkPool(pool: string, declared: readonly string[]): void {
  if (declared.includes(pool)) return;
  throw new InvalidOptionError(
    `There is no pool ${show(pool)}. Those that this process or a worker has declared: ${declared.map(show).join(', ') || 'none'}.`,
  );
}

/** The wake-up that says that a pool may have room. */
export function poolWakeUp(pool: string): string {
  return `pool ${pool}`;
}

/** Checks the limits of `setLimits`. Each is given, null, or left out. */
export function checkLimitChanges(
  { task, group }: Scope,
  changes: LimitChanges | null,
): { [Key in keyof Limits]?: Limits[Key] | null } {
  if (changes === null) return { concurrency: null, globalConcurrency: null, rateLimit: null };
  checkKeys('the limits', changes, LIMIT_KEYS);
  const keys = LIMIT_KEYS.filter((key) => changes[key] !== undefined);
  if (keys.length === 0)
    refuse('The limits', `null, or have one of ${LIMIT_KEYS.join(', ')}`, changes);
  const limits = readLimits(
    Object.fromEntries(keys.map((key) => [key, changes[key] ?? undefined])),
  );
  const checked: ReturnType<typeof checkLimitChanges> = Object.fromEntries(
    keys.map((key) => [key, limits[key] ?? null]),
  );
  if (task === '' || group === '' || checked.concurrency === undefined) return checked;
  // As in perGroup, a group's concurrency counts across processes.
  const { concurrency, globalConcurrency = concurrency, ...rest } = checked;
  if (globalConcurrency !== concurrency)
    refuse(
      "A group's concurrency",
      'equal to its globalConcurrency, which is the same limit',
      concurrency,
    );
  return { ...rest, globalConcurrency };
}
