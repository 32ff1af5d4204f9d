import { show, toMilliseconds } from '../../pg-queue/src/internal.js';
import { UsageError } from './command.js';

const MONTHS =
  'january february march april may june july august september october november december'.split(
    ' ',
  );
const WEEKDAYS = 'sunday monday tuesday wednesday thursday friday saturday'.split(' ');

const WEEKDAY = '(?:(?<weekday>[a-z]{3,}),? )?';
const MONTH = '(?<month>[a-z]{3,})';
const DAY = String.raw`(?<day>\d\d?)`;
const YEAR = String.raw`(?<year>\d{4})`;
const OFFSET = String.raw`[+-](?:[01]?\d|2[0-3])(?::?[0-5]\d)?`;
const ZONE = `(?<zone>z|(?:utc?|gmt)(?:${OFFSET})?|${OFFSET}|[ecmp][sd]t)`;
const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::\d\d(?:\.\d+)?)?(?: [ap]m)?`;
const TIME = String.raw`${CLOCK}(?: ?${ZONE}(?: \([^()]*\))?)?`;

/** ISO 8601, and what HTTP, `date` and JavaScript print. None leaves the year or the month in doubt. */
const FORMS = [
  String.raw`${YEAR}[-/](?<month>\d\d?|[a-z]{3,})[-/]${DAY}(?:[t ]${TIME})?`,
  String.raw`(?<month>\d\d?)/(?<day>1[3-9]|[23]\d)/${YEAR}(?:,? ${TIME})?`,
  `${WEEKDAY}${DAY}[-/ ]${MONTH}[-/ ]${YEAR}(?:,? ${TIME})?`,
  `${WEEKDAY}${MONTH}[-/ ]${DAY},?[-/ ]${YEAR}(?:,? ${TIME})?`,
  `${WEEKDAY}${MONTH} ${DAY} ${TIME} ${YEAR}`,
].map((form) => new RegExp(`^${form}$`));

type Fields = Partial<Record<string, string>>;

/** Reads a flag as a date. `new Date` alone finds one in nearly any text, and rolls 30 February over. */
export function parseDate(
  name: string,
  text: string,
  warn: (message: string) => void,
  otherForms = '',
): Date {
  const tidy = text.trim().replace(/\s+/g, ' ').toLowerCase();
  const fields: Fields | undefined = FORMS.map((form) => form.exec(tidy)?.groups).find(Boolean);
  // ISO 8601 allows an offset in whole hours, which `Date` does not read.
  const date = new Date(tidy.replace(/(t\d\d:[\d:.]+[+-]\d\d)$/, '$1:00'));
  if (!fields || !exists(fields, date)) {
    throw new UsageError(
      `${name} must be ${otherForms}a date that exists, such as 2030-01-31T09:00:00Z, 2030-01-31T09:00+01:00 ` +
        `or 2030-01-31, but is ${show(text)}`,
    );
  }
  if (!fields.zone) warn(`${name} has no time zone, and was read as ${date.toISOString()}`);
  return date;
}

/** The same, but it also takes an age such as `2h`, for the time that long ago. */
export function parseDateOrAge(name: string, text: string, warn: (message: string) => void): Date {
  // A bare number could be a year or a timestamp, so an age needs its unit.
  return /^\d+(\.\d+)?(ms|[smhd])$/.test(text)
    ? new Date(Date.now() - toMilliseconds(name, text))
    : parseDate(name, text, warn, 'an age such as 30m, 2h or 7d, or ');
}

function exists(
  { year, month = '', day, weekday, hour, minute, zone }: Fields,
  date: Date,
): boolean {
  const monthIndex = Number(month)
    ? Number(month) - 1
    : MONTHS.findIndex((name) => name.startsWith(month));
  const midnight = new Date(0);
  midnight.setUTCFullYear(Number(year), monthIndex, Number(day));
  // A local time that the clocks skip in spring comes back as another.
  const skipped =
    hour !== undefined &&
    zone === undefined &&
    (date.getHours() % 12 !== Number(hour) % 12 || date.getMinutes() !== Number(minute));
  return (
    midnight.getUTCMonth() === monthIndex &&
    (weekday === undefined || WEEKDAYS[midnight.getUTCDay()]?.startsWith(weekday)) &&
    Math.abs(date.getTime() - midnight.getTime()) < 2 * 86_400_000 &&
    !skipped
  );
}
