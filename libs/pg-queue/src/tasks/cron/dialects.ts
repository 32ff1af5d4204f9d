import { InvalidOptionError } from '../../support/errors.js';
import { logger } from '../../support/outage-log.js';
import { show } from '../../support/text.js';

/** As AWS and Quartz number them, from 1. */
const WEEKDAYS = ['SUN', 'MON', 'TUE', 'WED', 'THU', 'FRI', 'SAT'];
const MONTHS = 'JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC'.split(' ');

/** Bounds the memory and the log lines that users' own expressions can cost. */
const MAX_WARNINGS = 100;
const warnedOf = new Set<string>();

/** Refuses an expression that only another scheduler reads as it was meant, and warns of one in doubt. */
export function checkDialect(name: string, expression: unknown): void {
  // `Timetable` refuses what is not text.
  if (typeof expression !== 'string') return;
  const problem = asAws(expression);
  if (problem) throw new InvalidOptionError(`${name} ${problem}`);
  warnIfMisread(name, expression);
}

/** Warns, once for each expression, if its author may have meant other times than it fires at. */
export function warnIfMisread(name: string, expression: string): void {
  if (!expression.includes('?') || warnedOf.has(expression) || warnedOf.size >= MAX_WARNINGS)
    return;
  const problem = asAws(expression) ?? asQuartz(expression);
  if (!problem) return;
  warnedOf.add(expression);
  logger.warn(`${name} ${problem}`);
}

/** AWS has no seconds and ends with a year. Its `?` gives it away, standing for an hour or a month here. */
function asAws(expression: string): string | undefined {
  const fields = fieldsOf(expression.replace(/^\s*cron\((.*)\)\s*$/, '$1'));
  const [minute, hour, day, month, weekday, year] = fields;
  if (fields.length !== 6 || (day !== '?' && weekday !== '?')) return undefined;
  if (month === '?' || year === '?') return undefined;
  const line = [
    withRanges(minute, 0, 59),
    withRanges(hour, 0, 23),
    withRanges(day, 1, 31),
    withRanges(month, 1, 12, MONTHS),
    namedWeekdays(withRanges(weekday, 1, 7, WEEKDAYS)),
  ].join(' ');
  const years = year === '*' ? '' : ', and check the year in the handler';
  return `${show(expression)} is in the form of AWS, but here six fields begin with the seconds. Write ${show(line)}${years}.`;
}

/** Quartz counts weekdays from 1. Spring writes the same `?` but counts as cron does, so both may be meant. */
function asQuartz(expression: string): string | undefined {
  const fields = fieldsOf(expression);
  if (fields.length !== 6 || fields[3] !== '?') return undefined;
  // Quartz has no day 0.
  if (/(^|[,-])0/.test(fields[5])) return undefined;
  const weekday = namedWeekdays(fields[5]);
  if (weekday === fields[5] || fields[5] === '?') return undefined;
  const [quartz, cron] = [weekday, fields[5]].map((last) =>
    show([...fields.slice(0, 5), last].join(' ').replaceAll('?', '*')),
  );
  return `${show(expression)} counts 1 as Monday, where Quartz counts it as Sunday. If it comes from Quartz, write ${quartz}; if not, ${cron}.`;
}

function fieldsOf(expression: string): string[] {
  return expression.trim().split(/\s+/);
}

/** Turns `?` into `*`, a step such as `5/15` into one over a range, and a range that wraps into a list. */
function withRanges(field: string, first: number, last: number, names: string[] = []): string {
  const size = last - first + 1;
  const unwrap = (range: string, start: string, end: string, step = '1'): string => {
    const [from, to] = [start, end].map((one) => names.indexOf(one.toUpperCase()) + 1 || +one);
    if (!(from > to && from <= last)) return range;
    const values = Array.from({ length: to + size - from + 1 }, (_, index) => from + index);
    return values
      .filter((value) => (value - from) % Number(step) === 0)
      .map((value) => (value > last ? value - size : value))
      .join(',');
  };
  return field
    .replace('?', '*')
    .replace(/(^|,)(\w+)\//g, `$1$2-${last}/`)
    .replace(/(\w+)-(\w+)(?:\/(\d+))?/g, unwrap);
}

/** Names mean the same day in every dialect. A number after `#` or `/` is not a day. */
function namedWeekdays(field: string): string {
  if (field === 'L') return 'SAT';
  return field.replace(/(?<![#/\d])[1-7](?!\d)/g, (day) => WEEKDAYS[Number(day) - 1]);
}
