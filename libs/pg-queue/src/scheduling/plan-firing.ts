import { Timetable } from '../tasks/cron/timetable.js';
import type { DueSchedule } from './sql/find-due-schedules.js';
import type { Firing } from './sql/fire-schedules.js';

/** The most jobs that one schedule makes at once. */
const MAX_TICKS = 100;

/** A tick this fresh is on time even for a process that has just come: another was about to fire it. */
const ON_TIME_MS = 2000;

/** A tick this old was missed even by a process that never failed: it was frozen, or asleep. */
const MISSED_MS = 60_000;

/** What decides a due schedule's ticks. */
type Timing = Omit<DueSchedule, 'name' | 'source' | 'version'>;

/** The ticks to make jobs for, and the one to wait for next. */
export type Plan = Pick<Firing, 'ticks' | 'nextRunAt'>;

/**
 * Works out the jobs that a due schedule owes. Ticks that are merely late all fire; `catchUp` applies
 * after downtime. `steadySince` is when this process began to watch the schedules without a failure.
 */
export function planFiring(schedule: Timing, now: Date, steadySince: Date): Plan {
  const timetable = new Timetable(schedule.expression, schedule.timeZone);
  const first = new Date(schedule.nextRunAt);
  const lateMs = now.getTime() - first.getTime();
  const missed = lateMs > (first < steadySince ? ON_TIME_MS : MISSED_MS);
  const limit = missed ? { all: MAX_TICKS, latest: 1, none: 0 }[schedule.catchUp] : MAX_TICKS;
  const ticks = limit === 0 ? [] : timetable.ticks(first, now, limit);
  return { ticks, nextRunAt: timetable.next(now) };
}
