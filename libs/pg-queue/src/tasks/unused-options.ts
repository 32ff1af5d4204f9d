import { logger } from '../support/outage-log.js';
import { show } from '../support/text.js';
import type { TaskHandler } from './task-handler.js';
import type { TaskPolicy } from './task-policy.js';

/** Logs one warning for all that a handler asks for in vain. */
export function warnOfUnusedOptions(handler: TaskHandler, slots: number): void {
  const { policy, label } = handler;
  const { unusedEnhancers = [] } = handler.callee;
  const reasons = unusedOptions(policy, slots);
  if (unusedEnhancers.length > 0) {
    reasons.unshift(`jobs pass through interceptors only, and skip ${unusedEnhancers.join(', ')}`);
  }
  if (reasons.length === 0) return;
  logger.warn(
    `Part of the handler ${label} of task ${show(policy.name)} has no effect: ${reasons.join('; ')}.`,
  );
}

function unusedOptions({ pool, batch, limits, perGroup }: TaskPolicy, slots: number): string[] {
  const { concurrency, globalConcurrency, rateLimit } = limits;
  const reasons: string[] = [];
  const compare = (
    name: string,
    value: number | undefined,
    cap: string,
    limit = Infinity,
  ): void => {
    if (value !== undefined && value > limit)
      reasons.push(`${name} is ${value}, but ${cap} allows only ${limit}`);
  };
  compare(
    'concurrency',
    concurrency,
    pool ? `its pool ${show(pool)}` : 'worker.concurrency',
    slots,
  );
  if (batch?.size === 1 && batch.waitMs > 0) reasons.push('a batch of size 1 never has to wait');
  compare('concurrency', concurrency, 'globalConcurrency', globalConcurrency);
  compare('size', batch?.size, 'globalConcurrency', globalConcurrency);
  compare(
    'perGroup.concurrency',
    perGroup?.globalConcurrency,
    'globalConcurrency',
    globalConcurrency,
  );
  // Over a longer window, a group's higher limit can still be the one that binds.
  if (rateLimit && perGroup?.rateLimit && perGroup.rateLimit.per <= rateLimit.per) {
    compare('perGroup.rateLimit.limit', perGroup.rateLimit.limit, 'rateLimit', rateLimit.limit);
  }
  return reasons;
}
