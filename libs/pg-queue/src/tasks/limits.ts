import { checkChoice, checkInteger, checkKeys, optional, refuse } from '../support/checks.js';
import { toMilliseconds } from '../support/duration.js';
import type { GroupOptions, PoolOptions } from './task.options.js';

/** The keys of `PoolOptions`, which a task has too. */
export const LIMIT_KEYS = ['concurrency', 'globalConcurrency', 'rateLimit'] as const;

/** The limits of a pool, a task or a group, checked. One that is left out does not apply. */
export interface Limits {
  /** In one process. */
  concurrency?: number;
  globalConcurrency?: number;
  rateLimit?: { limit: number; per: number };
}

/** What holds for each group of a task. */
export interface GroupLimits extends Omit<Limits, 'concurrency'> {
  ordered: boolean;
}

/** Checks limits. `prefix` leads their names in a message. */
export function readLimits(
  { concurrency, globalConcurrency, rateLimit }: PoolOptions,
  prefix = '',
): Limits {
  if (rateLimit !== undefined) checkKeys(`${prefix}rateLimit`, rateLimit, ['limit', 'per']);
  return {
    concurrency: optional(checkInteger, `${prefix}concurrency`, concurrency),
    globalConcurrency: optional(checkInteger, `${prefix}globalConcurrency`, globalConcurrency),
    rateLimit: rateLimit && {
      limit: checkInteger(`${prefix}rateLimit.limit`, rateLimit.limit),
      per: toMilliseconds(`${prefix}rateLimit.per`, rateLimit.per, 1),
    },
  };
}

/** Checks the option `perGroup`, whose `concurrency` counts across processes. */
export function readGroupLimits(perGroup: GroupOptions | undefined): GroupLimits | undefined {
  if (perGroup === undefined) return undefined;
  checkKeys('perGroup', perGroup, ['concurrency', 'rateLimit', 'ordered']);
  const ordered = checkChoice('perGroup.ordered', perGroup.ordered ?? false, [true, false]);
  const { concurrency, rateLimit } = readLimits(perGroup, 'perGroup.');
  if (ordered && (concurrency ?? 1) !== 1)
    refuse('perGroup.concurrency', '1 when groups are ordered', concurrency);
  return { ordered, globalConcurrency: ordered ? 1 : concurrency, rateLimit };
}
