import type { JobState, TaskStats } from '../../../pg-queue/src/index.js';
import { JOB_STATES } from '../../../pg-queue/src/internal.js';
import { RANGES, linkTo } from '../address.js';
import type { Range } from '../address.js';
import type { Reading } from '../inspection/shared-reads.js';
import type { Outcomes } from '../inspection/sql/count-outcomes.js';
import { chart, sparkline, toBars, totalOf } from './chart.js';
import type { Controls } from './controls.js';
import { capitalized, counted, duration, grouped } from './format.js';
import { countOf } from './job-counts.js';
import type { Page } from './layout.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';
import { ageOf, card, emptyState, heading, table, tabs, taskLink } from './parts.js';
import type { Staffing } from './staffing.js';

interface Overview {
  range: Range;
  stats: Reading<TaskStats[]>;
  outcomes: Reading<Outcomes>;
  staffing: Staffing;
}

/** How the whole queue stands, and each of its tasks. */
export function overviewPage(controls: Controls, overview: Overview): Page {
  const { stats, staffing } = overview;
  const body = [
    heading('Overview', ageOf('counts', stats)),
    strandedWarning(stats.value ?? [], staffing),
    tiles(stats.value),
    throughput(overview),
    card('Tasks', taskTable(controls, overview)),
  ];
  return { title: 'Overview', section: 'overview', body, live: true };
}

function strandedWarning(stats: TaskStats[], staffing: Staffing): Content {
  const stranded = stats.filter((row) => waitingIn(row) > 0 && !staffing.handled.has(row.task));
  if (stranded.length === 0) return undefined;
  const names = stranded.map(({ task }, i) => [i > 0 && ', ', taskLink(task)]);
  const waiting = stranded.reduce((sum, row) => sum + waitingIn(row), 0);
  return markup`<p class="callout warning">No live worker handles ${names}.
    ${counted(waiting, 'job')} will wait until one starts.</p>`;
}

/** A job whose worker died stays running until another worker rescues it. */
function waitingIn({ pending, running }: TaskStats): number {
  return pending + running;
}

function tiles(stats: TaskStats[] | undefined): Markup {
  const tile = (state: JobState, title: string, style: string, value?: string): Markup =>
    markup`<a class="tile" href="${linkTo({ view: 'jobs', state })}">
      <span class="key ${style}">${title}</span><b>${value ?? '…'}</b></a>`;
  const counts = JOB_STATES.map((state) =>
    tile(state, capitalized(state), state, stats && grouped(countOf(stats, undefined, [state]))),
  );
  return markup`<div class="tiles" data-key="tiles">${counts}
    ${tile('pending', 'Oldest due', 'plain', stats && oldestDueIn(stats))}</div>`;
}

function oldestDueIn(stats: TaskStats[]): string {
  const ages = stats.flatMap(({ oldestDueAgeMs }) => oldestDueAgeMs ?? []);
  return ages.length > 0 ? duration(Math.max(...ages)) : '–';
}

function throughput({ range, outcomes }: Overview): Markup {
  const ranges = Object.keys(RANGES).map((text) => ({
    to: { range: text as Range },
    text,
    current: text === range,
  }));
  const bars = toBars(outcomes.value?.counts ?? [], range);
  const { completed, failed } = totalOf(bars);
  const body = outcomes.value
    ? markup`<p class="legend">
        <span class="key completed"><b>${grouped(completed)}</b> completed</span>
        <span class="key failed"><b>${grouped(failed)}</b> failed</span>
        <span>in the last ${RANGES[range].name}, a bar for every ${RANGES[range].step}</span></p>
      ${chart(bars, outcomes.value.from, range)}`
    : emptyState('Counting…', 'There are many jobs. The chart appears by itself.');
  return card('Throughput', body, [ageOf('chart', outcomes), tabs('Period', 'segments', ranges)]);
}

function taskTable(controls: Controls, { range, stats, outcomes, staffing }: Overview): Markup {
  const tasks = staffing.tasksWith(stats.value);
  if (tasks.length === 0 && stats.value) {
    return emptyState(
      'No tasks yet',
      'They appear here once a worker starts or a job is enqueued.',
    );
  }
  const countLink = (task: string, state: JobState): Content => {
    if (!stats.value) return '…';
    const count = countOf(stats.value, task, [state]);
    return markup`<a class="count ${count > 0 ? state : 'none'}" href="${linkTo({ view: 'jobs', task, state })}"
      aria-label="${count} ${state} of ${task}">${grouped(count)}</a>`;
  };
  const only = <Row extends { task: string }>(task: string, rows: Row[] = []): Row[] =>
    rows.filter((row) => row.task === task);
  return table(tasks, (task) => task, [
    { title: 'Task', style: 'lead', cell: (task) => [taskLink(task), staffing.badges(task)] },
    ...JOB_STATES.map((state) => ({
      title: capitalized(state),
      style: 'number',
      cell: (task: string) => countLink(task, state),
    })),
    { title: 'Oldest due', style: 'number', cell: (task) => oldestDueIn(only(task, stats.value)) },
    {
      title: `Last ${RANGES[range].name}`,
      style: 'double trend',
      cell: (task) => sparkline(toBars(only(task, outcomes.value?.counts), range)),
    },
    {
      title: 'Actions',
      style: 'actions',
      cell: (task) => controls.forScope(staffing.of({ task, group: '' })),
    },
  ]);
}
