import type { TaskStats } from '../../../pg-queue/src/index.js';
import { JOB_STATES } from '../../../pg-queue/src/internal.js';
import { linkTo } from '../address.js';
import type { Address } from '../address.js';
import type { Reading } from '../inspection/shared-reads.js';
import type { JobSummary } from '../inspection/sql/summarize-jobs.js';
import type { Controls } from './controls.js';
import { capitalized, grouped, relativeTime } from './format.js';
import { countAt } from './job-counts.js';
import type { Page } from './layout.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';
import { ageOf, emptyState, heading, stateBadge, table, tabs } from './parts.js';
import type { Staffing } from './staffing.js';
import { valueLine } from './value.js';

/** Jobs on one page of the list. */
export const PAGE_SIZE = 50;

interface JobList {
  /** May hold one more than a page. */
  jobs: Reading<JobSummary[]>;
  stats: Reading<TaskStats[]>;
  staffing: Staffing;
}

/** The jobs that match a filter, newest first. */
export function jobsPage(controls: Controls, { jobs, stats, staffing }: JobList): Page {
  const { address } = controls;
  const { task, group } = address;
  const body = [
    heading('Jobs', [
      task && controls.forScope(staffing.of({ task, group: '' }), group !== undefined),
      task && group && controls.forScope(staffing.of({ task, group }), true),
      jobs.value?.length !== 0 && controls.forFilter(),
    ]),
    task && staffing.explain(task, group),
    filters(address, staffing.tasksWith([...(stats.value ?? []), ...(task ? [{ task }] : [])])),
    markup`<section class="card" data-key="jobs">
      <header>${stateTabs(address, stats.value)}${ageOf('counts', stats)}${ageOf('list', jobs)}</header>
      ${jobTable(controls, jobs.value)}${pager(address, jobs.value)}</section>`,
  ];
  return { title: 'Jobs', section: 'jobs', body, live: true };
}

function filters({ task, state, group, metadata }: Address, tasks: string[]): Markup {
  const options = tasks.map(
    (name) => markup`<option value="${name}" ${name === task && 'selected'}>${name}</option>`,
  );
  return markup`<div class="filters" data-key="filters">
    <form role="search" aria-label="Filter jobs">
      <input type="hidden" name="view" value="jobs"><input type="hidden" name="state" value="${state}">
      <label>Task <select name="task"><option value="">All tasks</option>${options}</select></label>
      <label>Group <input name="group" value="${group}" placeholder="Any group"></label>
      <label>Metadata contains <input name="metadata" value="${metadata}" placeholder='{"tenant": "acme"}'></label>
      <button class="button primary">Filter</button>
    </form>
    <form role="search" aria-label="Open a job">
      <input type="hidden" name="view" value="job">
      <label>Job id <input name="id" inputmode="numeric" placeholder="1234" required></label>
      <button class="button">Open</button>
    </form></div>`;
}

function stateTabs(address: Address, stats: TaskStats[] | undefined): Markup {
  const items = [undefined, ...JOB_STATES].map((state) => {
    const count = countAt(stats, address, state ? [state] : JOB_STATES);
    return {
      to: { ...address, state, before: undefined },
      text: [
        capitalized(state ?? 'all'),
        count !== undefined && markup` <small>${grouped(count)}</small>`,
      ],
      current: state === address.state,
    };
  });
  return tabs('State', 'segments', items);
}

function jobTable(controls: Controls, jobs: JobSummary[] | undefined): Markup {
  if (!jobs)
    return emptyState('Searching…', 'There are many jobs. The matches appear by themselves.');
  if (jobs.length === 0) return emptyState('No jobs match', 'Try another state or a wider filter.');
  return table(jobs.slice(0, PAGE_SIZE), ({ id }) => id, [
    {
      title: 'Job',
      style: 'lead',
      cell: ({
        id,
        task,
        group,
      }) => markup`<a class="name" href="${linkTo({ view: 'job', id })}">${task}
        <small>#${id}</small></a>${group && markup` <span class="chip" title="Group">${group}</span>`}`,
    },
    { title: 'State', cell: ({ state }) => stateBadge(state) },
    { title: 'Payload', style: 'wide excerpt', cell: excerptOf },
    { title: 'Attempts', style: 'number', cell: ({ attempt }) => attempt },
    { title: 'When', style: 'time', cell: lastEventOf },
    { title: 'Actions', style: 'actions', cell: (job) => controls.forJob(job) },
  ]);
}

function excerptOf({ heavy, payload, bytes, error, state }: JobSummary): Content {
  return [
    markup`<code>${heavy ? `${grouped(bytes)} bytes` : valueLine(payload)}</code>`,
    error && state !== 'completed' && markup`<span class="error">${error}</span>`,
  ];
}

function lastEventOf({ state, runAt, startedAt, finishedAt }: JobSummary): Content {
  if (finishedAt) return ['Ended ', relativeTime(finishedAt)];
  if (state === 'running' && startedAt) return ['Started ', relativeTime(startedAt)];
  return ['Due ', relativeTime(runAt)];
}

function pager(address: Address, jobs: JobSummary[] = []): Content {
  const link = (text: string, before?: string): Markup =>
    markup`<a class="button" href="${linkTo({ ...address, before })}">${text}</a>`;
  const newest = address.before && link('Newest');
  const older = jobs.length > PAGE_SIZE && link('Older', jobs[PAGE_SIZE - 1].id);
  return (newest || older) && markup`<footer>${newest}${older}</footer>`;
}
