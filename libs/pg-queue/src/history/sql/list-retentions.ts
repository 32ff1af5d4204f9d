import { Statement } from '../../database/statement.js';
import type { RetentionTimes } from '../../jobs/retention.js';

/** A task that keeps its jobs for times of its own. */
export interface TaskRetention {
  task: string;
  retention: Partial<RetentionTimes>;
}

/** Lists those as the last worker to start had them, since any process prunes the jobs of all tasks. */
export const listRetentions = new Statement<object, TaskRetention>(
  'list-retentions',
  ({ schema }) => `
  select task, (policy -> 'retention')::json as retention from ${schema}.controls
  where group_key = '' and policy ? 'retention' order by task`,
);
