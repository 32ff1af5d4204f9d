import { count, groupBy } from './history.js';
import type { Finding, History } from './history.js';

const STATES = ['pending', 'running', 'completed', 'failed', 'cancelled'] as const;

/** Checks the totals that `stats()` keeps against a scan of the table, once nothing moves. */
export function auditStats({ records: { jobs, stats } }: History): Finding {
  const scanned = groupBy(jobs, ({ task, state }) => `${task} ${state}`);
  const tasks = [...new Set([...jobs, ...stats].map(({ task }) => task))];
  const breaches = tasks.flatMap((task) =>
    STATES.flatMap((state) => {
      const said = stats.find((row) => row.task === task)?.[state] ?? 0;
      const found = scanned.get(`${task} ${state}`)?.length ?? 0;
      return said === found ? [] : `${task} has ${found} ${state} jobs, and stats() says ${said}`;
    }),
  );
  const seen = `${count(jobs.length)} jobs of ${tasks.length} tasks`;
  return { promise: 'stats() agrees with the table', seen, breaches };
}
