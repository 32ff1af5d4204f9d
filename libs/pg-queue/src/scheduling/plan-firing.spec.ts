import { Timetable } from '../tasks/cron/timetable.js';
import { planFiring } from './plan-firing.js';

const iso = (ticks: Date[]) => ticks.map((tick) => tick.toISOString().slice(5, 16));

/** The ticks that a worker fires which wakes at each next run, `lateMs` late. */
function follow(expression, timeZone, from, until, lateMs = 3) {
  const fired: Date[] = [];
  let next = new Timetable(expression, timeZone).next(new Date(from));
  while (next < new Date(until)) {
    const plan = planFiring(
      due({ expression, timeZone }, next),
      new Date(+next + lateMs),
      new Date(0),
    );
    fired.push(...plan.ticks);
    next = plan.nextRunAt;
  }
  return fired;
}

function due(fields, nextRunAt: Date) {
  return { timeZone: 'UTC', catchUp: 'latest', ...fields, nextRunAt: nextRunAt.toISOString() };
}

describe('on daylight-saving nights', () => {
  it.each([
    // The skipped time fires as the clocks jump, and the repeated one the first time round.
    ['30 2 * * *', 'America/New_York', '2026-03-07', ['03-07T07:30', '03-08T07:00', '03-09T06:30']],
    ['30 1 * * *', 'America/New_York', '2026-10-31', ['10-31T05:30', '11-01T05:30', '11-02T06:30']],
    ['30 2 * * *', 'Europe/Berlin', '2026-03-28', ['03-28T01:30', '03-29T01:00', '03-30T00:30']],
    ['30 2 * * *', 'Europe/Berlin', '2026-10-24', ['10-24T00:30', '10-25T00:30', '10-26T01:30']],
    ['0 0 * * *', 'America/Santiago', '2026-09-05', ['09-05T04:00', '09-06T04:00', '09-07T03:00']],
    [
      '45 1 * * *',
      'Australia/Lord_Howe',
      '2026-04-03',
      ['04-03T14:45', '04-04T14:45', '04-05T15:15'],
    ],
  ])('%s in %s fires once a day from %s', (expression, timeZone, from, expected) => {
    const until = Date.parse(from) + 3 * 86_400_000;

    // However late the worker is, which may put it in the repeated hour.
    for (const minutes of [0, 20, 40, 70]) {
      expect(iso(follow(expression, timeZone, from, until, minutes * 60_000))).toEqual(expected);
    }
  });

  it.each(['2026-03-29', '2026-10-25'])('an interval keeps its pace on %s', (day) => {
    const ticks = follow('*/30 * * * *', 'Europe/Berlin', Date.parse(day) - 1, `${day}T04:00Z`);

    expect(ticks.map(Number)).toEqual(
      Array.from({ length: 8 }, (_, index) => Date.parse(day) + index * 1_800_000),
    );
  });

  it.each(['30 2 * * *', '*/30 * * * *', '15 1-3 * * *'])(
    'catching up on %s gives the ticks that would have fired',
    (expression) => {
      const timetable = new Timetable(expression, 'Europe/Berlin');
      for (const night of [Date.parse('2026-03-29'), Date.parse('2026-10-25')]) {
        const all = follow(expression, 'Europe/Berlin', night - 4 * 86_400_000, night + 18_000_000);
        for (let now = night; now < night + 14_400_000; now += 900_000) {
          const passed = all.filter((tick) => +tick <= now);
          expect(timetable.ticks(all[0], new Date(now), 2)).toEqual(passed.slice(-2));
        }
      }
    },
  );
});

describe('a tick that is late', () => {
  const first = new Date('2026-01-01T00:00:00Z');
  const count = (catchUp, lateMs, steadyForMs) => {
    const now = +first + lateMs;
    const schedule = due({ expression: '* * * * * *', catchUp }, first);
    return planFiring(schedule, new Date(now), new Date(now - steadyForMs)).ticks.length;
  };

  it.each([
    ['the worker was only busy', 5500, 3_600_000, [6, 6, 6]],
    ['a worker starts right after it', 1500, 0, [2, 2, 2]],
    ['no worker was there', 5500, 0, [0, 1, 6]],
    ['the worker was frozen', 70_500, 3_600_000, [0, 1, 71]],
  ])('when %s', (_, lateMs, steadyForMs, expected) => {
    expect(['none', 'latest', 'all'].map((mode) => count(mode, lateMs, steadyForMs))).toEqual(
      expected,
    );
  });
});
