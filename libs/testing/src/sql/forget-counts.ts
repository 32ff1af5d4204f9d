import type { SchemaNames } from '../../../pg-queue/src/internal.js';

/**
 * For `QueueTester`, in one transaction: forgets how attempts have ended, which outlasts their jobs.
 * The lock keeps tallies from being folded into the totals between the two deletes.
 */
export const forgetCounts = ({ schema }: SchemaNames): string => `
  lock ${schema}.tallies in exclusive mode;
  delete from ${schema}.totals;
  delete from ${schema}.tallies`;
