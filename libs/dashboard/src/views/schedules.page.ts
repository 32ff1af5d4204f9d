import type { Schedule } from '../../../pg-queue/src/index.js';
import { linkTo } from '../address.js';
import type { Controls } from './controls.js';
import { grouped, relativeTime, timestamp } from './format.js';
import type { Page } from './layout.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';
import { emptyState, heading, statusBadge, table, taskLink } from './parts.js';
import type { Staffing } from './staffing.js';

/** An app may keep a schedule for each of its customers. */
const MAX_SHOWN = 200;

/** The schedules, the soonest first. */
export function schedulesPage(controls: Controls, schedules: Schedule[], staffing: Staffing): Page {
  const soonest = schedules
    .toSorted((a, b) => a.nextRunAt.getTime() - b.nextRunAt.getTime())
    .slice(0, MAX_SHOWN);
  const list =
    schedules.length > 0
      ? scheduleTable(controls, soonest, staffing)
      : emptyState('No schedules', 'Give a task the cron option, or call ScheduleService.upsert.');
  const rest =
    schedules.length > MAX_SHOWN &&
    markup`<footer>The next ${MAX_SHOWN} to run, of ${grouped(schedules.length)}.</footer>`;
  const body = [heading('Schedules'), markup`<section class="card">${list}${rest}</section>`];
  return { title: 'Schedules', section: 'schedules', body, live: true };
}

function scheduleTable(controls: Controls, schedules: Schedule[], staffing: Staffing): Markup {
  return table(schedules, ({ source, name }) => `${source} ${name}`, [
    { title: 'Schedule', style: 'lead', cell: nameOf },
    { title: 'Task', style: 'wide', cell: ({ task }) => [taskLink(task), staffing.badges(task)] },
    {
      title: 'Expression',
      style: 'wide',
      cell: ({ expression, timeZone, overlap }) =>
        markup`<code>${expression}</code> <small>${timeZone}${overlap === 'skip' && ', never overlaps'}</small>`,
    },
    { title: 'Last run', style: 'wide outcome', cell: lastRunOf },
    {
      title: 'Next run',
      style: 'wide',
      cell: ({ nextRunAt }) =>
        markup`${relativeTime(nextRunAt)}<small>${timestamp(nextRunAt)}</small>`,
    },
    {
      title: 'Actions',
      style: 'actions',
      cell: ({ name, source }) =>
        controls.post({ action: 'fire', target: name, source }, 'Run now', `Run ${name} now`),
    },
  ]);
}

function lastRunOf({ lastJob, lastRunAt }: Schedule): Content {
  if (!lastJob) return lastRunAt ? relativeTime(lastRunAt) : 'Not yet';
  const { id, state, createdAt, finishedAt, error } = lastJob;
  if (!state) return markup`${relativeTime(createdAt)}<small>Its job has been removed.</small>`;
  const troubled = error !== null && state !== 'completed';
  return markup`<a href="${linkTo({ view: 'job', id })}">
    ${statusBadge(troubled && state === 'pending' ? 'retrying' : state)} ${relativeTime(finishedAt ?? createdAt)}
    ${troubled && markup`<span class="error">${error.slice(0, 200)}</span>`}</a>`;
}

function nameOf({ name, task, source }: Schedule): Content {
  const jobs = linkTo({ view: 'jobs', task, metadata: JSON.stringify({ schedule: name }) });
  return markup`<a class="name" href="${jobs}">${name}</a>
    <span class="chip">${source === 'code' ? 'in code' : 'made at run time'}</span>`;
}
