import { Statement } from '../../database/statement.js';
import { storedSchedule } from './fragments.js';
import type { StoredSchedule } from './fragments.js';

/** Reads every schedule in force. */
export const listSchedules = new Statement<object, StoredSchedule>(
  'list-schedules',
  (names) => `
  select ${storedSchedule(names)}
  from ${names.schema}.schedules schedule where not retired order by name, source`,
);
