import { Statement, millis } from '../../../../pg-queue/src/internal.js';

/** A stretch of time up to now, cut into equal steps. */
export interface Period {
  stepMs: number;
  steps: number;
}

/** How many of a task's jobs ended in one step. */
export interface OutcomeCount {
  task: string;
  /** 0 is the oldest step. */
  step: number;
  completed: number;
  failed: number;
}

/** Steps start at round times, so that a job stays in its step from one reading to the next. */
export interface Outcomes {
  from: Date;
  counts: OutcomeCount[];
}

const STEP = millis('$stepMs');

/** A stable expression rather than a CTE, so that the planner can tell how many rows follow it. */
const FROM = `(date_bin(${STEP}, now(), 'epoch') - ${STEP} * ($steps::integer - 1))`;

/** Counts the jobs that completed or failed in each step of a period. It reads every one of them. */
export const countOutcomes = new Statement<Period, Outcomes>(
  'count-outcomes',
  ({ schema }) => `
  select ${FROM} as "from", coalesce(json_agg(json_build_object(
    'task', task, 'step', round(date_part('epoch', bin - ${FROM}) * 1000 / $stepMs),
    'completed', completed, 'failed', failed)), '[]') as counts
  from (
    select task, date_bin(${STEP}, finished_at, 'epoch') as bin,
      count(*) filter (where final_state = 'completed') as completed,
      count(*) filter (where final_state = 'failed') as failed
    from ${schema}.jobs
    where final_state in ('completed', 'failed') and finished_at between ${FROM} and now()
    group by 1, 2
  ) bins`,
);
