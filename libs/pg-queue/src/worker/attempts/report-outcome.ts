import type { JobEvent } from '../../jobs/job-events.js';
import type { JobState } from '../../jobs/job.js';
import { explain } from '../../jobs/stored-error.js';
import { repeatLog } from '../../support/repeat-log.js';
import type { Trouble } from '../../support/repeat-log.js';
import { printable, show } from '../../support/text.js';
import type { Attempt } from './attempt.js';
import type { Outcome } from './sql/settle-jobs.js';

/** Names an attempt's job in a message. */
export function describe({ job, policy }: Attempt): string {
  return `Job ${job.id} of task ${show(policy.name)}`;
}

/** Logs what happened to an attempt's job and why, unless its task has had too much of the same. */
export function logTrouble(
  attempt: Attempt,
  happened: string,
  trouble: Pick<Trouble, 'level' | 'counted' | 'cause'>,
): void {
  const line = `${describe(attempt)} ${happened} ${trouble.cause}`;
  repeatLog.add({ ...trouble, task: attempt.policy.name, line });
}

/** Logs how an attempt ended if that was not well, given its job's state now, and names the event. */
export function reportOutcome(
  attempt: Attempt,
  outcome: Outcome,
  state: JobState | null,
): JobEvent['type'] | undefined {
  if (state === null || outcome.unstarted) return state === 'cancelled' ? state : undefined;
  const cause = outcome.error ? printable(`${outcome.error.name}: ${explain(outcome.error)}`) : '';
  const tries = outcome.tried ?? `attempt ${attempt.job.attempt} of ${attempt.maxAttempts}`;
  switch (state) {
    case 'completed':
      if (cause && outcome.state === state)
        logTrouble(attempt, 'completed without its result.', {
          level: 'warn',
          counted: 'lost results',
          cause,
        });
      return 'completed';
    case 'failed':
      logTrouble(attempt, `failed for good on ${tries}.`, {
        level: 'error',
        counted: 'final failures',
        cause,
      });
      return 'failed';
    case 'cancelled':
      return 'cancelled';
    default:
      if (cause)
        logTrouble(
          attempt,
          `failed on ${tries}, and runs again ${outcome.runAt ? `at ${outcome.runAt}` : `in ${outcome.delayMs} ms`}.`,
          {
            level: 'warn',
            counted: 'failed attempts',
            cause,
          },
        );
      return 'retrying';
  }
}
