import type { Job, JobError } from '../../../pg-queue/src/index.js';
import { explain } from '../../../pg-queue/src/internal.js';
import { linkTo } from '../address.js';
import type { Controls } from './controls.js';
import { duration, relativeTime, timestamp } from './format.js';
import type { Page } from './layout.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';
import { card, facts, heading, stateBadge, taskLink } from './parts.js';
import type { Staffing } from './staffing.js';
import { valueBlock } from './value.js';

/** All that is known of one job. */
export function jobPage(controls: Controls, job: Job, staffing: Staffing): Page {
  const title = markup`${job.task} <small>#${job.id}</small> ${stateBadge(job.state)}`;
  const values = [
    job.progress !== undefined && card('Progress', progressOf(job.progress)),
    job.errors.length > 0 && card('Errors', job.errors.toReversed().map(errorOf)),
    card('Payload', valueBlock(job.payload)),
    job.state === 'completed' && card('Result', valueBlock(job.result)),
    Object.keys(job.metadata).length > 0 && card('Metadata', valueBlock(job.metadata)),
  ];
  const body = [
    heading(title, controls.forJob(job)),
    job.state === 'pending' && staffing.explain(job.task, job.group),
    markup`<div class="columns" data-key="job"><div>${values}</div>${card('Details', detailsOf(job))}</div>`,
  ];
  return { title: `Job ${job.id}`, section: 'jobs', body, live: true };
}

function detailsOf(job: Job): Markup {
  const { task, group, startedAt, finishedAt } = job;
  const timeOf = (date: Date | null): Content =>
    date && markup`${relativeTime(date)}<small>${timestamp(date)}</small>`;
  return facts({
    Task: taskLink(task),
    Group:
      group && markup`<a class="name" href="${linkTo({ view: 'jobs', task, group })}">${group}</a>`,
    Priority: String(job.priority),
    Attempts: String(job.attempt),
    Created: timeOf(job.createdAt),
    Due: timeOf(job.runAt),
    Started: timeOf(startedAt),
    Ended: timeOf(finishedAt),
    Took: startedAt && finishedAt && duration(finishedAt.getTime() - startedAt.getTime()),
  });
}

/** Progress can be any value. A number that could be a percentage gets a bar. */
function progressOf(progress: unknown): Markup {
  return typeof progress === 'number' && progress >= 0 && progress <= 100
    ? markup`<p class="progress"><progress max="100" value="${progress}" aria-label="Progress"></progress>${progress}</p>`
    : valueBlock(progress);
}

function errorOf(error: JobError, index: number): Markup {
  const { attempt, at, name, stack } = error;
  return markup`<details data-key="${at.getTime()} ${attempt}" ${index === 0 && 'open'}>
    <summary><small>Attempt ${attempt} · ${relativeTime(at)}</small>
      <span><b class="error">${name}</b> ${explain(error)}</span></summary>
    <pre tabindex="0">${stack ?? 'No stack was recorded.'}</pre></details>`;
}
