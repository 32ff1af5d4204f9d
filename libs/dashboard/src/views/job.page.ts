import { linkTo } from '../address.js';
import type { InspectedJob } from '../inspection/queue-inspector.js';
import type { Controls } from './controls.js';
import { isEditable } from './edit.page.js';
import { attemptError, jobsWith } from './error-parts.js';
import { duration, grouped, relativeTime, timestamp } from './format.js';
import type { Page } from './layout.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';
import { card, facts, heading, jobLink, statusBadge, taskLink } from './parts.js';
import type { Staffing } from './staffing.js';
import { valueBlock } from './value.js';

/** All that is known of one job. */
export function jobPage(controls: Controls, job: InspectedJob, staffing: Staffing): Page {
  const title = markup`${job.task} <small>#${job.id}</small> ${statusBadge(job.phase ?? job.state)}`;
  const cards = [
    job.progress !== undefined && card('Progress', progressOf(job.progress)),
    payloadCard(controls, job),
    job.state === 'completed' && card('Result', valueBlock(job.result)),
    errorsCard(job),
    Object.keys(job.metadata).length > 0 && card('Metadata', valueBlock(job.metadata)),
  ];
  const body = [
    heading(title, controls.forJob(job)),
    job.state === 'pending' && staffing.explain(job.task, job.group),
    markup`<div class="columns" data-key="job"><div>${cards}</div>${card('Details', detailsOf(job))}</div>`,
  ];
  return { title: `Job ${job.id}`, section: 'jobs', body, live: true };
}

function payloadCard({ readOnly }: Controls, job: InspectedJob): Markup {
  const edit = markup`<a class="button small" href="${linkTo({ view: 'edit', id: job.id })}">Edit payload</a>`;
  return card('Payload', valueBlock(job.payload), !readOnly && isEditable(job) && edit);
}

function errorsCard({ errors, task, errorKind: kind }: InspectedJob): Content {
  if (errors.length === 0) return undefined;
  return card(
    'Errors',
    errors.toReversed().map((error, index) => attemptError(error, index === 0)),
    kind &&
      markup`<a class="button small" href="${linkTo(jobsWith({ task, kind }))}">Jobs with this error</a>`,
  );
}

function detailsOf(job: InspectedJob): Markup {
  const { task, group, state, startedAt, finishedAt } = job;
  const timeOf = (date: Date | null): Content =>
    date && markup`${relativeTime(date)}<small>${timestamp(date)}</small>`;
  return facts({
    Attempt: attemptOf(job),
    'Next run': state === 'pending' && nextRunOf(job, timeOf(job.runAt)),
    Expires: timeOf(job.expiresAt),
    [state === 'running' ? 'Running on' : 'Last run by']: job.process,
    Task: taskLink(task),
    Group:
      group && markup`<a class="name" href="${linkTo({ view: 'jobs', task, group })}">${group}</a>`,
    'Unique key': job.uniqueKey,
    Parent: job.parentId && jobLink(job.parentId),
    Priority: String(job.priority),
    Created: timeOf(job.createdAt),
    Due: state !== 'pending' && timeOf(job.runAt),
    Started: timeOf(startedAt),
    Ended: timeOf(finishedAt),
    Took: startedAt && finishedAt && duration(finishedAt.getTime() - startedAt.getTime()),
  });
}

function attemptOf({ attempt, maxAttempts }: InspectedJob): string {
  return maxAttempts === null ? grouped(attempt) : `${grouped(attempt)} of ${grouped(maxAttempts)}`;
}

function nextRunOf({ phase, runAt }: InspectedJob, time: Content): Content {
  if (phase === 'waiting') return 'When what it waits for has happened';
  return phase === 'due'
    ? markup`When its turn comes<br><small>Due ${relativeTime(runAt)}</small>`
    : time;
}

/** Progress can be any value. A number that could be a percentage gets a bar. */
function progressOf(progress: unknown): Markup {
  return typeof progress === 'number' && progress >= 0 && progress <= 100
    ? markup`<p class="progress"><progress max="100" value="${progress}" aria-label="Progress"></progress>${progress}</p>`
    : valueBlock(progress);
}
