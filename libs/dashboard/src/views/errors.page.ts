import { linkTo } from '../address.js';
import type { Address } from '../address.js';
import type { Reading } from '../inspection/shared-reads.js';
import { RETRY_SAMPLE } from '../inspection/sql/group-errors.js';
import type { ErrorGroup } from '../inspection/sql/group-errors.js';
import type { Controls } from './controls.js';
import { atLeast, errorLine, firstSeenOf, jobsWith } from './error-parts.js';
import { grouped, relativeTime } from './format.js';
import type { Page } from './layout.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';
import { ageOf, emptyState, heading, table } from './parts.js';

/** Messages that hold names or free text make a kind of nearly every job. */
const MAX_SHOWN = 100;

/** The jobs that failed or will be retried, by task and kind of error. `sampled` failed ones of each task count. */
export function errorsPage(
  controls: Controls,
  groups: Reading<ErrorGroup[]>,
  sampled: number,
): Page {
  const { task } = controls.address;
  const body = [
    heading(task === undefined ? 'Errors' : `Errors of ${task}`, [
      ageOf('errors', groups),
      task && markup`<a class="button" href="${linkTo({ view: 'errors' })}">All tasks</a>`,
    ]),
    markup`<section class="card" data-key="errors">${groupTable(controls, groups.value)}
      ${caveats(groups.value ?? [], sampled)}</section>`,
  ];
  return { title: 'Errors', section: 'errors', body, live: true };
}

function groupTable(controls: Controls, groups: ErrorGroup[] | undefined): Markup {
  if (!groups) return emptyState('Reading…', 'The errors appear by themselves.');
  if (groups.length === 0) return emptyState('No errors', 'No job has failed or awaits a retry.');
  return table(groups.slice(0, MAX_SHOWN), ({ task, kind }) => `${kind} ${task}`, [
    {
      title: 'Task and latest error',
      style: 'lead',
      cell: (
        group,
      ) => markup`<a class="name" href="${linkTo({ view: 'errors', task: group.task })}">${group.task}</a>
        <a class="message" href="${linkTo(jobsWith(group))}">${errorLine(group.error)}</a>`,
    },
    {
      title: 'To be retried',
      style: 'number',
      cell: (group) => countLink(group, 'pending', group.pending, group.morePending),
    },
    {
      title: 'Failed',
      style: 'number double',
      cell: (group) => countLink(group, 'failed', group.failed, group.moreFailed),
    },
    { title: 'First seen', style: 'time', cell: firstSeenOf },
    {
      title: 'Last seen',
      style: 'time',
      cell: ({ id, lastSeen }) =>
        markup`<a class="count" href="${linkTo({ view: 'job', id })}">${relativeTime(lastSeen)}</a>`,
    },
    { title: 'Actions', style: 'actions', cell: (group) => controls.forErrors(group) },
  ]);
}

function countLink(
  group: ErrorGroup,
  state: Address['state'],
  count: number,
  more: boolean,
): Markup {
  const style = count === 0 ? 'none' : state === 'pending' ? 'retrying' : 'failed';
  return markup`<a class="count ${style}" href="${linkTo({ ...jobsWith(group), state })}">${atLeast(count, more)}</a>`;
}

function caveats(groups: ErrorGroup[], sampled: number): Content {
  const notes = [
    groups.length > MAX_SHOWN && `The first ${MAX_SHOWN} of ${grouped(groups.length)} kinds. `,
    groups.some(({ morePending, moreFailed }) => morePending || moreFailed) &&
      `A + marks a lower bound: this page reads each task's newest ${grouped(sampled)} failed jobs, and ` +
        `${grouped(RETRY_SAMPLE)} or more that await a retry. An action reaches every job with the error.`,
  ];
  return notes.some(Boolean) && markup`<footer class="note">${notes}</footer>`;
}
