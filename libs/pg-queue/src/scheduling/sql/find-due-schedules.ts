import { Statement, millisUntil } from '../../database/statement.js';
import { NEXT_RUN, expressionOf } from './fragments.js';
import type { StoredSchedule } from './fragments.js';

/** A schedule whose next run has come. */
export interface DueSchedule extends Pick<
  StoredSchedule,
  'name' | 'source' | 'expression' | 'timeZone' | 'catchUp'
> {
  version: string;
  nextRunAt: string;
}

/** What a scheduler has to do now, and when it has more. */
export interface Agenda {
  now: Date;
  due: DueSchedule[];
  nextInMs: number | null;
}

interface Params {
  tasks: readonly string[];
  /** Versions to leave alone. */
  skipped: string[];
  limit: number;
}

/** A schedule from code is left to processes that run its task, so it ends with its handler. */
const MAY_FIRE = `(source = 'runtime' or task = any ($tasks::text[])) and version <> all ($skipped::uuid[])`;

/** Reads the schedules that a process should fire, the most overdue first. */
export const findDueSchedules = new Statement<Params, Agenda>(
  'find-due-schedules',
  ({ schema }) => `
  select now(),
    (
      select coalesce(json_agg(due), '[]') from (
        select name, source, version, ${expressionOf('schedule')} as expression,
          time_zone as "timeZone", catch_up as "catchUp", ${NEXT_RUN} as "nextRunAt"
        from ${schema}.schedules schedule where ${NEXT_RUN} <= now() and ${MAY_FIRE}
        order by ${NEXT_RUN} limit $limit::integer
      ) due
    ) as due,
    (
      select ${millisUntil(NEXT_RUN)} from ${schema}.schedules schedule
      where ${NEXT_RUN} > now() and ${MAY_FIRE}
      order by ${NEXT_RUN} limit 1
    ) as "nextInMs"`,
);
