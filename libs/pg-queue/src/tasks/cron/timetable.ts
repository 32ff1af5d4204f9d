import { Cron } from 'croner';
import { checkName, refuse } from '../../support/checks.js';
import { InvalidOptionError } from '../../support/errors.js';
import { reasonOf, show } from '../../support/text.js';
import { FixedTimes, namesFixedTimes } from './fixed-times.js';
import { EVERY, Interval } from './interval.js';

const MAX_EXPRESSION_BYTES = 1024;

/** The ticks of a cron expression in a time zone, or of an interval. It never reads the clock to tell what is due. */
export class Timetable {
  private readonly cron: Cron | FixedTimes | Interval;

  /** Throws if either is invalid. `prefix` leads their names in the message. */
  constructor(
    readonly expression: string,
    readonly timeZone: string,
    prefix = '',
  ) {
    checkTimeZone(`${prefix}timeZone`, timeZone);
    if (typeof expression === 'string' && expression.startsWith(EVERY)) {
      if (timeZone !== 'UTC')
        refuse(`${prefix}timeZone`, 'left out, as an interval has none', timeZone);
      this.cron = new Interval(
        `The interval in ${prefix}expression`,
        expression.slice(EVERY.length),
      );
      this.expression = this.cron.expression;
      return;
    }
    const cron = parse(`${prefix}expression`, expression, timeZone);
    const fixed = timeZone !== 'UTC' && namesFixedTimes(expression);
    this.cron = fixed ? new FixedTimes(expression, timeZone) : cron;
  }

  /** The first tick after a time. */
  next(after: Date): Date {
    const tick = this.cron.nextRun(after);
    if (!tick) refuse('expression', 'one that matches a date to come', this.expression);
    return tick;
  }

  /** The ticks from `first` up to and including `until`, or the last `limit` if there are more. */
  ticks(first: Date, until: Date, limit: number): Date[] {
    const ticks: Date[] = [];
    for (let tick = first; tick <= until; tick = this.next(tick)) {
      if (ticks.push(tick) > limit) {
        return this.cron.previousRuns(limit, new Date(until.getTime() + 1)).reverse();
      }
    }
    return ticks;
  }
}

function checkTimeZone(name: string, timeZone: string): void {
  checkName(name, timeZone);
  try {
    new Intl.DateTimeFormat('en', { timeZone });
  } catch {
    refuse(name, `an IANA time zone, such as "Europe/Berlin"`, timeZone);
  }
}

function parse(name: string, expression: string, timezone: string): Cron {
  checkName(name, expression, MAX_EXPRESSION_BYTES);
  // Croner would take text with a colon for one date.
  if (expression.includes(':')) refuse(name, 'five or six cron fields', expression);
  let cron: Cron;
  try {
    cron = new Cron(expression, { timezone, mode: '5-or-6-parts' });
  } catch (error) {
    const reason = reasonOf(error).replace(/^CronPattern: /, '');
    throw new InvalidOptionError(
      `${name} must be five or six cron fields, but is ${show(expression)}: ${reason}`,
    );
  }
  if (!cron.nextRun()) refuse(name, 'one that matches some date', expression);
  return cron;
}
