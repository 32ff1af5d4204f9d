import { Statement } from '../../database/statement.js';
import type { WorkflowStep } from '../workflow-step.js';

type Stored = 'result' | 'error';

/** Lists what a workflow has recorded and awaits, in the order in which it asked. */
export const listSteps = new Statement<
  { id: string },
  Omit<WorkflowStep, Stored> & Record<Stored, string | null>
>(
  'list-steps',
  ({ schema }) => `
  select name, occurrence, kind, attempt, result::text, error::text,
    case when state = 'open' then 'waiting' else state end as state,
    started_at as "startedAt", finished_at as "finishedAt", case when state = 'open' and not redo then wake_at end as "wakeAt",
    case when task is not null
      then json_build_object('task', task, 'enqueued', children, 'completed', completed, 'failed', failed) end as children
  from ${schema}.steps where job_id = $id order by number`,
);
