import type { ActiveRun, Control, LiveWorker, PoolUse } from '../../../pg-queue/src/internal.js';
import { duration, grouped } from './format.js';
import type { Page } from './layout.js';
import { scopeLink } from './limits.page.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';
import { emptyState, heading, jobLink, table, taskLink } from './parts.js';
import type { Staffing } from './staffing.js';

/** A worker beats once a second, so this much silence means a blocked event loop or a lost network. */
const SILENT_MS = 5000;

/** The processes that take jobs, and what their slots run. */
export function workersPage(staffing: Staffing): Page {
  const { workers } = staffing;
  const none = emptyState(
    'No live workers',
    'Jobs wait until a process with a handler for them starts.',
  );
  const pools = workers.flatMap((worker) => worker.pools ?? []);
  const total = (key: 'busy' | 'slots'): string =>
    grouped(pools.reduce((sum, pool) => sum + pool[key], 0));
  const body = [
    heading(
      'Workers',
      pools.length > 0 &&
        markup`<span class="age">${total('busy')} of ${total('slots')} slots busy</span>`,
    ),
    workers.length > 0
      ? workers.map((worker) => workerCard(worker, staffing))
      : markup`<section class="card">${none}</section>`,
  ];
  return { title: 'Workers', section: 'workers', body, live: true };
}

function workerCard(worker: LiveWorker, staffing: Staffing): Markup {
  const { id, host, pid, tasks, silentMs, startedAt } = worker;
  return markup`<section class="card" data-key="${id}">
    <header><h2><span class="name"><bdi>${host}</bdi> <small>pid ${pid}</small></span> ${statusOf(worker)}</h2>
      <small>Heartbeat ${duration(silentMs)} ago · up for ${duration(Date.now() - startedAt.getTime())}</small></header>
    ${poolTable(worker, staffing)}
    <footer class="note"><p>Handles ${tasks.map((task) => markup`<span class="chip">${taskLink(task)}</span> `)}
      ${worker.pools === null && 'It has not reported its slots. Release 0.1.0 never does.'}</p></footer></section>`;
}

function poolTable({ pools }: LiveWorker, staffing: Staffing): Content {
  if (!pools?.length) return undefined;
  return table(
    pools.map((pool, place) => ({ ...pool, place })),
    ({ place }) => place,
    [
      {
        title: 'Pool',
        style: 'lead pool',
        cell: ({ name }) =>
          name === null ? 'Own slots' : poolName(staffing.of({ task: '', group: name })),
      },
      {
        title: 'Busy slots',
        style: 'wide pool',
        cell: ({
          busy,
          slots,
        }) => markup`<span class="gauge"><progress max="${slots}" value="${busy}"
          aria-hidden="true"></progress>${grouped(busy)} of ${grouped(slots)}</span>`,
      },
      { title: 'Running at the heartbeat', style: 'wide', cell: (pool) => runsOf(pool) },
    ],
  );
}

function poolName(pool: Control): Content {
  return [scopeLink(pool), pool.paused && markup` <span class="badge paused">Paused</span>`];
}

function runsOf({ busy, runs }: PoolUse): Content {
  if (busy === 0) return markup`<small>Nothing</small>`;
  const chip = ({ task, id, jobs, forMs }: ActiveRun): Markup =>
    markup`<span class="chip">${jobLink(id, task)}
      ${jobs > 1 && `and ${grouped(jobs - 1)} more in its batch `}· ${duration(forMs)}</span> `;
  return [
    runs.map(chip),
    busy > runs.length && markup`<small>and ${grouped(busy - runs.length)} more</small>`,
  ];
}

function statusOf({ silentMs, listening }: LiveWorker): Markup {
  if (silentMs > SILENT_MS) return markup`<span class="badge warning">Silent</span>`;
  return markup`<span class="badge completed">${listening ? 'Listening' : 'Polling'}</span>`;
}
