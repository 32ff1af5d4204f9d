import type { TaskStats } from '../../../pg-queue/src/index.js';
import type { FailingTask } from '../../../pg-queue/src/internal.js';
import { RANGES, linkTo } from '../address.js';
import type { Range } from '../address.js';
import { TIMES_SAMPLE } from '../inspection/queue-inspector.js';
import type { Reading } from '../inspection/shared-reads.js';
import type { Outcomes } from '../inspection/sql/count-outcomes.js';
import type { ErrorGroup } from '../inspection/sql/group-errors.js';
import type { TaskTimes } from '../inspection/sql/measure-times.js';
import { failureAlerts, strandedWarning } from './alerts.js';
import { chart, sparkline, toBars, totalOf } from './chart.js';
import type { Controls } from './controls.js';
import { brief, capitalized, duration, grouped } from './format.js';
import { atStatus, countOf, statusesIn } from './job-counts.js';
import type { Status } from './job-counts.js';
import type { Page } from './layout.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';
import { ageOf, card, emptyState, heading, table, tabs, taskLink } from './parts.js';
import type { Staffing } from './staffing.js';

interface Overview {
  range: Range;
  stats: Reading<TaskStats[]>;
  outcomes: Reading<Outcomes>;
  times: Reading<TaskTimes[]>;
  failing: Reading<FailingTask[]>;
  /** Of the failing tasks that get an alert. */
  errors: Reading<ErrorGroup[]>;
  staffing: Staffing;
}

/** How the whole queue stands, and each of its tasks. */
export function overviewPage(controls: Controls, overview: Overview): Page {
  const { stats, times, errors, staffing } = overview;
  const failing = overview.failing.value ?? [];
  const body = [
    heading('Overview', [
      ageOf('counts', stats),
      ageOf('alerts', overview.failing),
      ageOf('errors', errors),
    ]),
    failureAlerts(controls, failing, errors.value ?? [], staffing),
    strandedWarning(stats.value ?? [], staffing),
    tiles(stats.value),
    throughput(overview),
    card('Tasks', taskTable(controls, overview), ageOf('times', times)),
  ];
  const title = failing.length > 0 ? `${failing.length} failing · Overview` : 'Overview';
  return { title, section: 'overview', body, live: true };
}

function tiles(stats: TaskStats[] | undefined): Markup {
  const tile = (status: Status, title: string, style: string, value?: string): Markup =>
    markup`<a class="tile" href="${linkTo({ view: 'jobs', ...atStatus(status) })}">
      <span class="key ${style}">${title}</span><b>${value ?? '…'}</b></a>`;
  const counts = statusesIn(stats).map((status) =>
    tile(status, capitalized(status), status, stats && brief(countOf(stats, undefined, [status]))),
  );
  return markup`<div class="tiles" data-key="tiles">${counts}
    ${tile('due', 'Oldest due', 'plain', stats && oldestDueIn(stats))}</div>`;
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
  const { completed, retried, failed } = totalOf(bars);
  const body = outcomes.value
    ? markup`<p class="legend">
        <span class="key completed"><b>${grouped(completed)}</b> completed</span>
        <span class="key retrying"><b>${grouped(retried)}</b> failed, to be retried</span>
        <span class="key failed"><b>${grouped(failed)}</b> failed for good</span>
        <span>in the last ${RANGES[range].name}, a bar for every ${RANGES[range].step}</span></p>
      ${chart(bars, outcomes.value.from, range)}`
    : emptyState('Counting…', 'The chart appears by itself.');
  return card('Attempts', body, [ageOf('chart', outcomes), tabs('Period', 'segments', ranges)]);
}

function taskTable(controls: Controls, overview: Overview): Content {
  const { range, stats, outcomes, times, staffing } = overview;
  const failing = new Set(overview.failing.value?.map(({ task }) => task));
  const tasks = [...new Set([...failing, ...staffing.tasksWith(stats.value)])];
  if (tasks.length === 0 && stats.value) {
    return emptyState(
      'No tasks yet',
      'They appear here once a worker starts or a job is enqueued.',
    );
  }
  const countLink = (task: string, status: Status): Content => {
    if (!stats.value) return '…';
    const count = countOf(stats.value, task, [status]);
    return markup`<a class="count ${count > 0 ? status : 'none'}" href="${linkTo({ view: 'jobs', task, ...atStatus(status) })}"
      aria-label="${count} ${status} of ${task}">${grouped(count)}</a>`;
  };
  const only = <Row extends { task: string }>(task: string, rows: Row[] = []): Row[] =>
    rows.filter((row) => row.task === task);
  const nameOf = (task: string): Content => [
    taskLink(task),
    failing.has(task) &&
      markup` <a class="badge failed" href="${linkTo({ view: 'errors', task })}">Failing</a>`,
    staffing.badges(task),
  ];
  const rows = table(tasks, (task) => task, [
    { title: 'Task', style: 'lead', cell: nameOf },
    ...statusesIn(stats.value)
      .filter((status) => status !== 'cancelled')
      .map((status) => ({
        title: capitalized(status),
        style: 'number',
        cell: (task: string) => countLink(task, status),
      })),
    { title: 'Oldest due', style: 'number', cell: (task) => oldestDueIn(only(task, stats.value)) },
    ...(['wait', 'run'] as const).map((key) => ({
      title: `${capitalized(key)} p50 · p95`,
      style: 'number',
      cell: (task: string) => only(task, times.value)[0]?.[key].map(lapse).join(' · ') ?? '–',
    })),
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
  return markup`<div class="dense">${rows}</div><footer class="note">Wait and run times are from a
    sample: each task's newest ${TIMES_SAMPLE} completed jobs.</footer>`;
}

/** As in `250ms`, `1.4s` and `12m`. */
function lapse(ms: number): string {
  const [unit, size] =
    ms >= 3_600_000 ? ['h', 3_600_000] : ms >= 60_000 ? ['m', 60_000] : ['s', 1000];
  return ms < 1000 ? duration(ms) : `${(ms / size).toFixed(ms < 10 * size ? 1 : 0)}${unit}`;
}
