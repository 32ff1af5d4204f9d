import { Statement } from '../../database/statement.js';
import { outcomesSince } from './counted.js';

/** How a task's attempts have ended lately. */
export interface RecentAttempts {
  task: string;
  completed: number;
  /** Whether or not the job runs again. */
  failed: number;
}

/** Counts the attempts of the last five minutes, for each task that had any. */
export const countAttempts = new Statement<object, RecentAttempts>(
  'count-attempts',
  (names) => `
  select task, coalesce(sum(jobs) filter (where outcome = 'completed'), 0)::float8 as completed,
    coalesce(sum(jobs) filter (where outcome <> 'completed'), 0)::float8 as failed
  from (${outcomesSince(names, '5', `now() - interval '5 minutes'`)}) outcomes
  where outcome <> 'cancelled' group by task order by task`,
);
