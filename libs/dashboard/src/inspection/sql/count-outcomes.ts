import { Statement, millis, outcomesSince } from '../../../../pg-queue/src/internal.js';

/** A stretch of time up to now, cut into steps of a length for which the queue keeps totals. */
export interface Period {
  stepMs: number;
  steps: number;
}

/** How some attempts ended. */
export interface Tally {
  completed: number;
  /** Those that failed and were not their job's last. */
  retried: number;
  /** Those with which their job failed for good. */
  failed: number;
}

/** How a task's attempts ended in one step. */
export interface OutcomeCount extends Tally {
  task: string;
  /** 0 is the oldest step. */
  step: number;
}

/** Steps start at round times, so that a job stays in its step from one reading to the next. */
export interface Outcomes {
  from: Date;
  counts: OutcomeCount[];
}

const STEP = millis('$stepMs');

const FROM = `(date_bin(${STEP}, now(), 'epoch') - ${STEP} * ($steps::integer - 1))`;

const SUMS = ['completed', 'retried', 'failed']
  .map((outcome) => `coalesce(sum(jobs) filter (where outcome = '${outcome}'), 0) as ${outcome}`)
  .join(', ');

/** Counts the attempts that ended in each step of a period, from the totals and never from the jobs. */
export const countOutcomes = new Statement<Period, Outcomes>(
  'count-outcomes',
  (names) => `
  select ${FROM} as "from", coalesce(json_agg(steps), '[]') as counts from (
    select task, round(date_part('epoch', since - ${FROM}) * 1000 / $stepMs) as step, ${SUMS}
    from (${outcomesSince(names, '($stepMs::float8 / 1000)::integer', FROM)}) outcomes
    where since <= now() and outcome <> 'cancelled' group by task, since
  ) steps`,
);
