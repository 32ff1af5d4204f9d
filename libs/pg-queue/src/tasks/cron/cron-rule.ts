import { checkChoice, checkKeys } from '../../support/checks.js';
import { InvalidOptionError } from '../../support/errors.js';
import type {
  CatchUp,
  CronOptions,
  IntervalOptions,
  Overlap,
  TaskOptions,
} from '../task.options.js';
import { checkDialect } from './dialects.js';
import { Interval } from './interval.js';
import { Timetable } from './timetable.js';

/** Either kind of options, as a caller without types may mix them. */
type GivenOptions = Partial<CronOptions & Pick<IntervalOptions, 'every'>>;

/** The keys of `CronOptions` and `IntervalOptions`. */
export const CRON_KEYS: readonly (keyof GivenOptions)[] = [
  'expression',
  'every',
  'timeZone',
  'catchUp',
  'overlap',
  'payload',
];

/** `CronOptions`, checked and with defaults. The payload is checked when it is encoded. */
export interface CronRule {
  timetable: Timetable;
  catchUp: CatchUp;
  overlap: Overlap;
  payload: unknown;
}

/** Checks the values of `CronOptions`. `prefix` leads their names in a message. */
export function toCronRule(options: GivenOptions, prefix = ''): CronRule {
  const { timeZone = 'UTC', catchUp = 'latest', overlap = 'allow', payload } = options;
  const expression = expressionOf(options, prefix);
  checkDialect(`${prefix}expression`, expression);
  return {
    timetable: new Timetable(expression, timeZone, prefix),
    catchUp: checkChoice(`${prefix}catchUp`, catchUp, ['latest', 'all', 'none']),
    overlap: checkChoice(`${prefix}overlap`, overlap, ['allow', 'skip']),
    payload,
  };
}

function expressionOf({ expression, every }: GivenOptions, prefix: string): string {
  if ((expression === undefined) === (every === undefined)) {
    const given = every === undefined ? 'neither' : 'both';
    throw new InvalidOptionError(
      `A schedule takes ${prefix}expression or ${prefix}every, but has ${given}`,
    );
  }
  return expression !== undefined ? expression : new Interval(`${prefix}every`, every).expression;
}

/** Checks the `cron` option of a task. */
export function readCron(cron: TaskOptions['cron']): CronRule | undefined {
  if (cron === undefined) return undefined;
  const options = typeof cron === 'string' ? { expression: cron } : cron;
  checkKeys('cron', options, CRON_KEYS);
  return toCronRule(options, 'cron.');
}
