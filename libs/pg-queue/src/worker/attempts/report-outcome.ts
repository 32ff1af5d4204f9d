import type { JobEvent } from '../../jobs/job-events.js';
import type { JobState } from '../../jobs/job.js';
import { explain } from '../../jobs/stored-error.js';
import { logger } from '../../support/outage-log.js';
import { printable, show } from '../../support/text.js';
import type { Attempt } from './attempt.js';
import type { Outcome } from './sql/settle-jobs.js';

/** Names an attempt's job in a message. */
export function describe({ job, policy }: Attempt): string {
  return `Job ${job.id} of task ${show(policy.name)}`;
}

/** Logs how an attempt ended if that was not well, given its job's state now, and names the event. */
export function reportOutcome(
  attempt: Attempt,
  outcome: Outcome,
  state: JobState | null,
): JobEvent['type'] | undefined {
  if (state === null || outcome.unstarted) return state === 'cancelled' ? state : undefined;
  const error = outcome.error && printable(`${outcome.error.name}: ${explain(outcome.error)}`);
  const tries = `attempt ${attempt.job.attempt} of ${attempt.maxAttempts}`;
  switch (state) {
    case 'completed':
      if (error && outcome.state === state)
        logger.warn(`${describe(attempt)} completed without its result. ${error}`);
      return 'completed';
    case 'failed':
      logger.error(`${describe(attempt)} failed for good on ${tries}. ${error}`);
      return 'failed';
    case 'cancelled':
      return 'cancelled';
    default:
      if (error)
        logger.warn(
          `${describe(attempt)} failed on ${tries}, and runs again in ${outcome.delayMs} ms. ${error}`,
        );
      return 'retrying';
  }
}
