import type { TaskStats } from '../../../pg-queue/src/index.js';
import { JOB_STATES } from '../../../pg-queue/src/internal.js';
import { linkTo } from '../address.js';
import type { Address } from '../address.js';
import { PAGE_SIZE } from '../filters.js';
import type { Listing } from '../inspection/queue-inspector.js';
import type { Reading } from '../inspection/shared-reads.js';
import type { JobSummary } from '../inspection/sql/summarize-jobs.js';
import { changeLabel, changesFor } from './controls.js';
import type { Controls } from './controls.js';
import { capitalized, grouped, relativeTime, timestamp } from './format.js';
import { atStatus, countAt, statusesIn } from './job-counts.js';
import { jobFilters } from './job-filters.js';
import type { Page } from './layout.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';
import {
  ageOf,
  emptyState,
  heading,
  hiddenFields,
  jobLink,
  statusBadge,
  table,
  tabs,
} from './parts.js';
import type { Column } from './parts.js';
import type { Staffing } from './staffing.js';
import { valueLine } from './value.js';

interface JobList {
  listing: Reading<Listing>;
  stats: Reading<TaskStats[]>;
  staffing: Staffing;
}

/** The jobs that match a filter, newest first. */
export function jobsPage(controls: Controls, { listing, stats, staffing }: JobList): Page {
  const { address } = controls;
  const { task, group } = address;
  const jobs = listing.value?.jobs.slice(0, PAGE_SIZE);
  const body = [
    heading('Jobs', [
      task && controls.forScope(staffing.of({ task, group: '' }), group !== undefined),
      task && group && controls.forScope(staffing.of({ task, group }), true),
      jobs?.length !== 0 && controls.forFilter(),
    ]),
    task && staffing.explain(task, group),
    jobFilters(address, staffing.tasksWith([...(stats.value ?? []), ...(task ? [{ task }] : [])])),
    kindNote(address, jobs?.[0]),
    parentNote(address),
    markup`<section class="card" data-key="jobs">
      <header>${statusTabs(address, stats.value)}${ageOf('counts', stats)}${ageOf('list', listing)}</header>
      ${jobs?.length ? jobTable(controls, jobs) : noJobs(listing.value)}${pager(address, listing.value)}</section>`,
    selectionBar(controls, jobs ?? []),
  ];
  return { title: 'Jobs', section: 'jobs', body, live: true };
}

function kindNote(address: Address, example: JobSummary | undefined): Content {
  if (address.kind === undefined) return undefined;
  return markup`<p class="callout">Only jobs that have failed or will be retried, with one kind of
    error${example?.error && markup`, as in <b>${example.error}</b>`}.
    <a href="${linkTo({ ...address, kind: undefined, before: undefined })}">Show the others too</a></p>`;
}

function parentNote({ parent, parentStep: step }: Address): Content {
  if (parent === undefined) return undefined;
  const ofStep =
    step && markup`<a href="${linkTo({ view: 'step', id: parent, step })}">step ${step}</a> of `;
  return markup`<p class="callout">Only the children of ${ofStep}workflow ${jobLink(parent)}.</p>`;
}

function statusTabs(address: Address, stats: TaskStats[] | undefined): Markup {
  const current = address.phase ?? address.state;
  const statuses = new Set([undefined, ...statusesIn(stats), current]);
  const items = [...statuses].map((status) => {
    const count = countAt(stats, address, status ? [status] : JOB_STATES);
    return {
      to: { ...address, ...atStatus(status), before: undefined },
      text: [
        capitalized(status ?? 'all'),
        count !== undefined && markup` <small>${grouped(count)}</small>`,
      ],
      current: status === current,
    };
  });
  return tabs('State', 'segments', items);
}

function noJobs(listing: Listing | undefined): Markup {
  if (!listing)
    return emptyState('Searching…', 'There are many jobs. The matches appear by themselves.');
  return listing.stopped
    ? emptyState('No match so far', 'Look further, or choose a task or a state to search less.')
    : emptyState('No jobs match', 'Try another state or a wider filter.');
}

/** After "back" a browser would restore ticks by position, where other jobs may be by then. */
const TICK: Column<JobSummary> = {
  title: 'Select',
  head: markup`<input type="checkbox" class="select-all" autocomplete="off" aria-label="Select all on this page">`,
  style: 'tick',
  cell: ({ id }) =>
    markup`<input type="checkbox" form="selection" name="ids" value="${id}" autocomplete="off" aria-label="Select job ${id}">`,
};

function jobTable(controls: Controls, jobs: JobSummary[]): Markup {
  return table(jobs, ({ id }) => id, [
    ...(controls.readOnly ? [] : [TICK]),
    { title: 'Job', style: 'lead', cell: nameOf },
    { title: 'State', cell: ({ state, phase }) => statusBadge(phase ?? state) },
    { title: 'Payload', style: 'wide excerpt', cell: excerptOf },
    { title: 'Attempts', style: 'number', cell: ({ attempt }) => attempt },
    { title: 'When', style: 'time', cell: lastEventOf },
    { title: 'Actions', style: 'actions', cell: (job) => controls.forJob(job) },
  ]);
}

/** It shows once a row is ticked, and leads to a confirmation. */
function selectionBar({ address, readOnly }: Controls, jobs: JobSummary[]): Content {
  if (readOnly || jobs.length === 0) return undefined;
  const buttons = changesFor(...jobs).map(
    (change) => markup`<button class="button" name="action" value="${change}-selected"
      aria-label="${changeLabel(change, 'selected')}">${changeLabel(change)}…</button>`,
  );
  return markup`<form id="selection" class="buttons">${hiddenFields(address)}<b>selected</b>${buttons}</form>`;
}

function nameOf({ id, task, group }: JobSummary): Markup {
  return markup`${jobLink(id, task)}${group && markup` <span class="chip" title="Group">${group}</span>`}`;
}

function excerptOf({ heavy, payload, bytes, error, state }: JobSummary): Content {
  return [
    markup`<code>${heavy ? `${grouped(bytes)} bytes` : valueLine(payload)}</code>`,
    error && state !== 'completed' && markup`<span class="error">${error}</span>`,
  ];
}

function lastEventOf({ state, phase, runAt, startedAt, finishedAt }: JobSummary): Content {
  if (finishedAt) return ['Ended ', relativeTime(finishedAt)];
  if (state === 'running' && startedAt) return ['Started ', relativeTime(startedAt)];
  if (phase === 'waiting') return 'Waiting';
  return ['Due ', relativeTime(runAt)];
}

function pager(address: Address, { jobs, stopped }: Listing = { jobs: [] }): Content {
  const link = (text: string, before?: string): Markup =>
    markup`<a class="button" href="${linkTo({ ...address, before })}">${text}</a>`;
  const parts = [
    stopped &&
      markup`<span>The search ran out of time at job #${stopped.before}. It has not looked at
        older ones, from ${timestamp(stopped.at)} back.</span>`,
    address.before && link('Newest'),
    jobs.length > PAGE_SIZE && link('Older', jobs[PAGE_SIZE - 1].id),
    stopped && link('Look further', stopped.before),
  ];
  return parts.some(Boolean) && markup`<footer>${parts}</footer>`;
}
