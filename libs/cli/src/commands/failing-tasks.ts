import { explain, show } from '../../../pg-queue/src/internal.js';
import type { FailingTask, Finding } from '../../../pg-queue/src/internal.js';

const TASKS_SHOWN = 5;
const ERROR_LENGTH = 300;

/** Says what is wrong with the failing tasks, and what to do. */
export function reportFailures(failing: FailingTask[], schema: string): Finding {
  if (failing.length === 0) return { found: 'no task is failing' };

  const shown = failing.slice(0, TASKS_SHOWN).map(describe);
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

function describe({ task, retrying, failed, error, attempts, failures }: FailingTask): string {
  if (!error)
    return `${show(task)} had ${attempts} attempts in the last five minutes, and ${failures} failed`;
  return (
    `${show(task)} has ${retrying} retrying, and ${failed} that failed for good in the last hour, with ` +
    `${error.name}: ${explain(error)}`.slice(0, ERROR_LENGTH)
  );
}

/** A name that a shell would act on is never put in a line that is made to be pasted. */
function asArgument(task: string): string {
  return /^\w[\w.:/-]*$/.test(task) ? task : '<task>';
}
