import type { LiveWorker } from '../inspection/sql/live-workers.js';
import { duration } from './format.js';
import type { Page } from './layout.js';
import { markup } from './markup.js';
import type { Markup } from './markup.js';
import { emptyState, heading, table, taskLink } from './parts.js';
import type { Staffing } from './staffing.js';

/** A worker beats once a second, so this much silence means a blocked event loop or a lost network. */
const SILENT_MS = 5000;

/** The processes that take jobs. */
export function workersPage({ workers }: Staffing): Page {
  const list =
    workers.length > 0
      ? workerTable(workers)
      : emptyState('No live workers', 'Jobs wait until a process with a handler for them starts.');
  const body = [heading('Workers'), markup`<section class="card">${list}</section>`];
  return { title: 'Workers', section: 'workers', body, live: true };
}

function workerTable(workers: readonly LiveWorker[]): Markup {
  return table(workers, ({ id }) => id, [
    {
      title: 'Process',
      style: 'lead',
      cell: ({ host, pid }) => markup`<span class="name">${host} <small>pid ${pid}</small></span>`,
    },
    { title: 'Status', cell: statusOf },
    {
      title: 'Tasks',
      style: 'wide',
      cell: ({ tasks }) =>
        tasks.map((task) => markup`<span class="chip">${taskLink(task)}</span> `),
    },
    { title: 'Heartbeat', style: 'time', cell: ({ silentMs }) => `${duration(silentMs)} ago` },
    {
      title: 'Up for',
      style: 'time',
      cell: ({ startedAt }) => duration(Date.now() - startedAt.getTime()),
    },
  ]);
}

function statusOf({ silentMs, listening }: LiveWorker): Markup {
  if (silentMs > SILENT_MS) return markup`<span class="badge warning">Silent</span>`;
  return markup`<span class="badge completed">${listening ? 'Listening' : 'Polling'}</span>`;
}
