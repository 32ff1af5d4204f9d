import { checkChoice, checkKeys } from '../../support/checks.js';
import type { CatchUp, CronOptions } from '../task.options.js';
import { checkDialect } from './dialects.js';
import { Timetable } from './timetable.js';

/** The keys of `CronOptions`. */
export const CRON_KEYS: readonly (keyof CronOptions)[] = [
  'expression',
  'timeZone',
  'catchUp',
  'payload',
];

/** `CronOptions`, checked and with defaults. The payload is checked when it is encoded. */
export interface CronRule {
  timetable: Timetable;
  catchUp: CatchUp;
  payload: unknown;
}

/** Checks the values of `CronOptions`. `prefix` leads their names in a message. */
export function toCronRule(options: CronOptions, prefix = ''): CronRule {
  const { expression, timeZone = 'UTC', catchUp = 'latest', payload } = options;
  checkDialect(`${prefix}expression`, expression);
  return {
    timetable: new Timetable(expression, timeZone, prefix),
    catchUp: checkChoice(`${prefix}catchUp`, catchUp, ['latest', 'all', 'none']),
    payload,
  };
}

/** Checks the `cron` option of a task. */
export function readCron(cron: string | CronOptions | undefined): CronRule | undefined {
  if (cron === undefined) return undefined;
  const options = typeof cron === 'string' ? { expression: cron } : cron;
  checkKeys('cron', options, CRON_KEYS);
  return toCronRule(options, 'cron.');
}
