import { logger } from '../support/outage-log.js';
import { show } from '../support/text.js';
import type { TaskHandler } from './task-handler.js';
import type { TaskPolicy } from './task-policy.js';

/** Logs one warning for all that a handler asks for in vain. */
export function warnOfUnusedOptions(handler: TaskHandler, workerConcurrency: number): void {
  const { policy, label, unusedEnhancers } = handler;
  const reasons = unusedOptions(policy, workerConcurrency);
  if (unusedEnhancers.length > 0) {
    reasons.unshift(`jobs pass through interceptors only, and skip ${unusedEnhancers.join(', ')}`);
  }
  if (reasons.length === 0) return;
  logger.warn(
    `Part of the handler ${label} of task ${show(policy.name)} has no effect: ${reasons.join('; ')}.`,
  );
}

function unusedOptions({ concurrency, batch, limits }: TaskPolicy, slots: number): string[] {
  const reasons: string[] = [];
  const compare = (name: string, value: number | null, cap: string, limit: number | null): void => {
    if (value === null || value === Infinity || limit === null || value <= limit) return;
    reasons.push(`${name} is ${value}, but ${cap} allows only ${limit}`);
  };
  compare('concurrency', concurrency, 'worker.concurrency', slots);
  if (batch?.size === 1 && batch.waitMs > 0) reasons.push('a batch of size 1 never has to wait');
  if (!limits) return reasons;
  compare('concurrency', concurrency, 'globalConcurrency', limits.concurrency);
  compare('size', batch?.size ?? null, 'globalConcurrency', limits.concurrency);
  compare('perGroup.concurrency', limits.groupConcurrency, 'globalConcurrency', limits.concurrency);
  // Over a longer window, a group's higher limit can still be the one that binds.
  if ((limits.groupWindowMs ?? Infinity) <= (limits.windowMs ?? 0)) {
    compare('perGroup.rateLimit.limit', limits.groupRate, 'rateLimit', limits.rate);
  }
  return reasons;
}
