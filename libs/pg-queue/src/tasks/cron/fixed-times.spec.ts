import { Timetable } from './timetable.js';

const DAY_MS = 86_400_000;
const STEP_MS = 900_000;

/** Watches the zone's clocks, and fires whenever they first reach or pass one of the times. */
function byWatching(times: string[], timeZone: string, from: number, until: number) {
  const clock = new Intl.DateTimeFormat('sv', { timeZone, dateStyle: 'short', timeStyle: 'short' });
  const ticks: Date[] = [];
  let latest = clock.format(from);
  for (let now = from + STEP_MS; now <= until; now += STEP_MS) {
    const shown = clock.format(now);
    const due = [latest, shown].flatMap((day) => times.map((time) => `${day.slice(0, 11)}${time}`));
    if (due.some((time) => time > latest && time <= shown)) ticks.push(new Date(now));
    if (shown > latest) latest = shown;
  }
  return ticks;
}

describe.each([
  ['Europe/Berlin', '2026-03-29', '2026-10-25'],
  ['Australia/Lord_Howe', '2026-04-04', '2026-10-03'],
  ['America/Santiago', '2026-04-05', '2026-09-06'],
  ['America/Havana', '2026-03-08', '2026-11-01'],
  ['America/Nuuk', '2026-03-29', '2026-10-25'],
  ['Antarctica/Troll', '2026-03-29', '2026-10-25'],
])('as the clocks change in %s', (timeZone, ...days) => {
  it.each([
    ['30 2,14 * * *', ['02:30', '14:30']],
    ['15,45 1-2 * * *', ['01:15', '01:45', '02:15', '02:45']],
    ['0 30 0,23 * * *', ['00:30', '23:30']],
    ['30 2-14/12 * * *', ['02:30', '14:30']],
    ['*/30 2 * * *', ['02:00', '02:30']],
    ['30 23 * * *', ['23:30']],
    ['@daily', ['00:00']],
  ])('%s fires each time once, and catches up alike', (expression, times) => {
    const timetable = new Timetable(expression, timeZone);
    for (const day of days.map(Date.parse)) {
      const all = byWatching(times, timeZone, day - 4 * DAY_MS, day + 3 * DAY_MS);
      expect(timetable.ticks(all[0], all.at(-1)!, 100)).toEqual(all);
      for (let now = day; now < day + 18 * 3_600_000; now += 2 * STEP_MS) {
        const passed = all.filter((tick) => +tick <= now);
        expect(timetable.next(new Date(now))).toEqual(all[passed.length]);
        expect(timetable.ticks(passed.at(-3)!, new Date(now), 2)).toEqual(passed.slice(-2));
      }
    }
  });
});

it.each([
  ['0 * * * *', 60],
  ['@hourly', 60],
  ['0,30 0-23 * * *', 30],
  ['0-59 0-8 * * *', 1],
])('%s keeps its pace as the clocks change', (expression, minutes) => {
  for (const day of ['2026-03-29', '2026-10-25'].map(Date.parse)) {
    const ticks = new Timetable(expression, 'Europe/Berlin').ticks(
      new Date(day),
      new Date(day + 180 * 60_000),
      200,
    );
    expect(ticks).toHaveLength(180 / minutes + 1);
  }
});
