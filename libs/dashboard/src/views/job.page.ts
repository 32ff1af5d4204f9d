import { NEVER } from '../../../pg-queue/src/internal.js';
import { linkTo } from '../address.js';
import type { InspectedJob } from '../inspection/queue-inspector.js';
import type { InspectedTimeline } from '../inspection/workflow-inspector.js';
import type { Controls } from './controls.js';
import { isEditable } from './edit.page.js';
import { attemptError, jobsWith } from './error-parts.js';
import { duration, grouped, relativeTime, timeOf } from './format.js';
import type { Page } from './layout.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';
import { card, facts, heading, jobLink, jobName, statusBadge, taskLink } from './parts.js';
import type { Staffing } from './staffing.js';
import { stepLink } from './step-parts.js';
import { timelineCard, waitsOf } from './timeline.js';
import { valueBlock } from './value.js';

/** All that is known of one job. */
export function jobPage(
  controls: Controls,
  job: InspectedJob,
  timeline: InspectedTimeline,
  staffing: Staffing,
): Page {
  const title = markup`${jobName(job.id, job.task)} ${statusBadge(job.phase ?? job.state)}`;
  const cards = [
    timelineCard(job, timeline),
    job.progress !== undefined && card('Progress', progressOf(job.progress)),
    payloadCard(controls, job),
    job.state === 'completed' && card('Result', valueBlock(job.result)),
    errorsCard(job),
    Object.keys(job.metadata).length > 0 && card('Metadata', valueBlock(job.metadata)),
  ];
  const body = [
    heading(title, controls.forJob(job)),
    job.state === 'pending' && staffing.explain(job.task, job.group),
    waitsOf(job, timeline),
    markup`<div class="columns" data-key="job"><div>${cards}</div>${card('Details', detailsOf(job, timeline))}</div>`,
  ];
  return { title: `Job ${job.id}`, section: 'jobs', body, live: true };
}

function payloadCard({ readOnly }: Controls, job: InspectedJob): Markup {
  const edit = markup`<a class="button small" href="${linkTo({ view: 'edit', id: job.id })}">Edit payload</a>`;
  return card('Payload', valueBlock(job.payload), !readOnly && isEditable(job) && edit);
}

function errorsCard({ errors, task, errorKind: kind, hasSteps }: InspectedJob): Content {
  if (errors.length === 0) return undefined;
  return card(
    'Errors',
    // Most of a workflow's errors are those of steps, whose attempts are not the job's.
    errors
      .toReversed()
      .map((error, index) => attemptError(error, index === 0 && !hasSteps, !hasSteps)),
    kind &&
      markup`<a class="button small" href="${linkTo(jobsWith({ task, kind }))}">Jobs with this error</a>`,
  );
}

function detailsOf(job: InspectedJob, timeline: InspectedTimeline): Markup {
  const { task, group, state, finishedAt, hasSteps } = job;
  // A workflow's row has the times of its latest stretch only, and waiting spends no attempt.
  const startedAt = timeline.startedAt ?? job.startedAt;
  return facts({
    Attempt: (job.attempt > 0 || !hasSteps) && attemptOf(job),
    'Next run': state === 'pending' && nextRunOf(job),
    Expires: timeOf(job.expiresAt),
    [state === 'running' ? 'Running on' : 'Last run by']: job.process,
    Task: taskLink(task),
    Group:
      group && markup`<a class="name" href="${linkTo({ view: 'jobs', task, group })}">${group}</a>`,
    'Unique key': job.uniqueKey,
    Parent: parentOf(job),
    Priority: String(job.priority),
    Created: timeOf(job.createdAt),
    Due: state !== 'pending' && !hasSteps && timeOf(job.runAt),
    Started: timeOf(startedAt),
    Ended: timeOf(finishedAt),
    Took: startedAt && finishedAt && duration(finishedAt.getTime() - startedAt.getTime()),
  });
}

function attemptOf({ attempt, maxAttempts }: InspectedJob): string {
  return maxAttempts === null ? grouped(attempt) : `${grouped(attempt)} of ${grouped(maxAttempts)}`;
}

function parentOf({ parentId, origin }: InspectedJob): Content {
  if (parentId === null) return undefined;
  if (!origin) return jobLink(parentId);
  return markup`${jobLink(parentId, origin.task)}<br><small>Step ${stepLink(parentId, origin)}${
    origin.kind === 'map' && `, index ${grouped(origin.index)}`
  }</small>`;
}

function nextRunOf({ phase, runAt }: InspectedJob): Content {
  if (phase === 'waiting') {
    const latest =
      runAt < new Date(NEVER) && markup`<br><small>At the latest ${relativeTime(runAt)}</small>`;
    return ['When its wait is over', latest];
  }
  return phase === 'due'
    ? markup`When its turn comes<br><small>Due ${relativeTime(runAt)}</small>`
    : timeOf(runAt);
}

/** Progress can be any value. A number that could be a percentage gets a bar. */
function progressOf(progress: unknown): Markup {
  return typeof progress === 'number' && progress >= 0 && progress <= 100
    ? markup`<p class="progress"><progress max="100" value="${progress}" aria-label="Progress"></progress>${progress}</p>`
    : valueBlock(progress);
}
