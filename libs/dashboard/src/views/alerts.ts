import type { TaskStats } from '../../../pg-queue/src/index.js';
import type { FailingTask } from '../../../pg-queue/src/internal.js';
import { linkTo } from '../address.js';
import type { ErrorGroup } from '../inspection/sql/group-errors.js';
import type { Controls } from './controls.js';
import { atLeast, errorLine, firstSeenOf, jobsWith } from './error-parts.js';
import { counted, grouped } from './format.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';
import { taskLink } from './parts.js';
import type { Staffing } from './staffing.js';

/** When something that all tasks need is down, a few alerts say as much as fifty. */
export const MAX_ALERTS = 3;

/** Says of the worst tasks what is wrong and since when, and offers what can be done. */
export function failureAlerts(
  controls: Controls,
  failing: FailingTask[],
  errors: ErrorGroup[],
  staffing: Staffing,
): Content {
  const alerts = failing.slice(0, MAX_ALERTS).map((trouble) => {
    const { task } = trouble;
    const commonest = errors.find((group) => group.task === task && group.current > 0);
    return markup`<section class="callout failed alert" data-key="failing ${task}"><div>
      <h2>${taskLink(task)} is failing</h2><p>${extentOf(trouble)}</p>${commonest && causeOf(commonest)}</div>
      <div class="buttons"><a class="button" href="${linkTo({ view: 'errors', task })}">See errors</a>
        ${commonest && controls.forErrors(commonest, [commonest.pending > 0 ? 'runNow' : 'retry'])}
        ${controls.forScope(staffing.of({ task, group: '' }))}</div></section>`;
  });
  const others = failing.slice(MAX_ALERTS).map(({ task }, i) => [i > 0 && ', ', taskLink(task)]);
  return [
    alerts,
    others.length > 0 && markup`<p class="callout failed">Also failing: ${others}.</p>`,
  ];
}

function extentOf({ failures, attempts, retrying }: FailingTask): Content {
  return [
    attempts > 0
      ? `${grouped(failures)} of ${counted(attempts, 'attempt')} failed in the last 5 minutes.`
      : 'No attempt has ended in the last 5 minutes.',
    retrying > 0 && ` ${counted(retrying, 'job')} will be retried.`,
  ];
}

function causeOf(group: ErrorGroup): Markup {
  const jobs = group.pending + group.failed;
  return markup`<a class="message" href="${linkTo(jobsWith(group))}">${errorLine(group.error)}</a>
    <small>Its commonest error, in ${atLeast(jobs, group.morePending || group.moreFailed)}
      ${jobs === 1 ? 'job' : 'jobs'}. First seen ${firstSeenOf(group)}.</small>`;
}

/** Warns of jobs that no process will take. */
export function strandedWarning(stats: TaskStats[], staffing: Staffing): Content {
  const stranded = stats.filter((row) => unfinishedIn(row) > 0 && !staffing.handled.has(row.task));
  if (stranded.length === 0) return undefined;
  const names = stranded.map(({ task }, i) => [i > 0 && ', ', taskLink(task)]);
  const waiting = stranded.reduce((sum, row) => sum + unfinishedIn(row), 0);
  return markup`<p class="callout warning">No live worker handles ${names}.
    ${counted(waiting, 'job')} will wait until one starts.</p>`;
}

/** A job whose worker died stays running until another worker rescues it. */
function unfinishedIn({ pending, running }: TaskStats): number {
  return pending + running;
}
