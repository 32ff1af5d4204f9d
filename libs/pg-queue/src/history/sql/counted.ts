import type { SchemaNames } from '../../database/schema-names.js';

/** The lengths of the steps for which outcomes are kept. Each goes back sixty steps. */
export type StepSeconds = 5 | 60 | 1800;

/** Selects rows of `task`, `outcome` and `jobs` that add up to the finished jobs. */
export function finishedCounts({ schema }: SchemaNames): string {
  return `select task, outcome, jobs from ${schema}.totals where seconds = 0
    union all select task, outcome, jobs from ${schema}.tallies where outcome <> 'retried'`;
}

/** Whether those include the jobs from before the counting began. */
export function isCounted(names: SchemaNames): string {
  return `exists (select from (${finishedCounts(names)}) counts where task = '')`;
}

/**
 * Selects rows of `since`, `task`, `outcome` and `jobs` that add up to what happened in each step from a
 * time on. The outcome is a final state, or `'retried'` for an attempt that failed and was not the last.
 */
export function outcomesSince({ schema }: SchemaNames, seconds: string, from: string): string {
  return `select since, task, outcome, jobs from ${schema}.totals where seconds = ${seconds} and since >= ${from}
    union all
    select date_bin(${seconds} * interval '1 second', at, 'epoch'), task, outcome, jobs
    from ${schema}.tallies where at >= ${from}`;
}
