import { explain, show } from '../../../pg-queue/src/internal.js';
import type { Finding, RecentAttempts } from '../../../pg-queue/src/internal.js';
import type { TroubledTask } from '../sql/find-troubled-tasks.js';

/** Fewer may be bad payloads, or bad luck. */
const MANY_JOBS = 10;
const MANY_ATTEMPTS = 5;
const TASKS_SHOWN = 5;
const ERROR_LENGTH = 300;

/** Tells an outage from the occasional failure of a healthy task. */
export function judgeFailures(
  troubled: TroubledTask[],
  recent: RecentAttempts[],
  schema: string,
): Finding {
  const failing = [
    ...troubled.filter(isFailing).map(({ task, retrying, failed, error }) => ({
      task,
      text:
        `has ${retrying} retrying, and ${failed} that failed for good in the last hour, with ` +
        `${error.name}: ${explain(error)}`.slice(0, ERROR_LENGTH),
    })),
    // A short retention leaves nothing of failed jobs but their number.
    ...recent
      .filter(({ completed, failed }) => completed === 0 && failed >= MANY_JOBS)
      .filter(({ task }) => !troubled.some((other) => other.task === task && isFailing(other)))
      .map(({ task, failed }) => ({
        task,
        text: `had ${failed} attempts in the last five minutes, and all failed`,
      })),
  ];
  if (failing.length === 0) return { found: 'no task is failing' };

  const shown = failing.slice(0, TASKS_SHOWN).map(({ task, text }) => `${show(task)} ${text}`);
  if (failing.length > TASKS_SHOWN) shown.push(`and ${failing.length - TASKS_SHOWN} more`);
  const which = `--schema ${schema} --task ${failing.length === 1 ? asArgument(failing[0].task) : '<task>'}`;
  return {
    found: shown.join('; '),
    advice:
      `See the errors with "pg-queue jobs ${which} --state pending,failed". Pausing the task saves its ` +
      `attempts. Once the cause is mended, run "pg-queue run-now ${which} --phase retrying" and ` +
      `"pg-queue retry ${which} --state failed --error <text>".`,
  };
}

function isFailing(task: TroubledTask): boolean {
  const jobs = task.retrying + task.failed;
  if (jobs >= MANY_JOBS) return jobs > task.completedMeanwhile;
  // A task with few jobs, such as a nightly one.
  return task.attempts >= MANY_ATTEMPTS && task.completedSinceEnqueue === 0;
}

/** A name that a shell would act on is never put in a line that is made to be pasted. */
function asArgument(task: string): string {
  return /^\w[\w.:/-]*$/.test(task) ? task : '<task>';
}
