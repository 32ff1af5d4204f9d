import type { TaskStats } from '../../../pg-queue/src/index.js';
import type { JobChange } from '../actions.js';
import { FIELD_KEYS, FILTER_FIELDS, linkTo } from '../address.js';
import type { Address, Intent } from '../address.js';
import type { InspectedJob } from '../inspection/queue-inspector.js';
import type { Reading } from '../inspection/shared-reads.js';
import type { ErrorGroup } from '../inspection/sql/group-errors.js';
import { changeLabel, changeable } from './controls.js';
import type { Controls } from './controls.js';
import { errorLine } from './error-parts.js';
import { counted } from './format.js';
import { countAt } from './job-counts.js';
import type { Status } from './job-counts.js';
import type { Page } from './layout.js';
import { markup } from './markup.js';
import type { Content } from './markup.js';
import { ageOf, facts, jobLink, statusBadge } from './parts.js';

const CONSEQUENCES: Record<JobChange, string> = {
  runNow: 'Jobs that wait for their time or for the end of a backoff become due.',
  retry: 'Failed and cancelled jobs run again now, with a fresh set of attempts.',
  cancel:
    'Pending jobs will not run, and running ones are aborted. A workflow takes its children with it.',
  delete:
    'This cannot be undone. Running jobs are left alone. The unfinished children of a workflow are cancelled.',
};

/** Asks before a change to one job. */
export function confirmOnePage(controls: Controls, change: JobChange, job: InspectedJob): Page {
  return confirmPage(controls, change, { action: change, target: job.id }, `job ${job.id}`, {
    Task: job.task,
    State: statusBadge(job.phase ?? job.state),
  });
}

/** Asks before a change to the rows that were selected. */
export function confirmSelectedPage(controls: Controls, change: JobChange, ids: string[]): Page {
  const intent: Intent = { action: `${change}-selected`, ids: ids.join() };
  return confirmPage(controls, change, intent, counted(ids.length, 'selected job'), {
    Jobs: ids.map((id) => [jobLink(id), ' ']),
  });
}

/** Asks before a change to every job that matches the page's filter. */
export function confirmAllPage(
  controls: Controls,
  change: JobChange,
  stats: Reading<TaskStats[]>,
): Page {
  const { address } = controls;
  const statuses = changeable(change, address);
  const count = countAt(stats.value, address, statuses);
  return confirmPage(controls, change, { action: `${change}-all` }, 'all matching jobs', {
    ...filterFacts(address, statuses),
    Matching: count !== undefined && [counted(count, 'job'), ' ', ageOf('count', stats)],
  });
}

/** Asks before a change to the jobs with one kind of error. `picked` names the task and the kind. */
export function confirmKindPage(
  controls: Controls,
  change: JobChange,
  picked: Address,
  group: ErrorGroup | undefined,
): Page {
  const intent: Intent = { action: `${change}-kind`, target: picked.task, targetKind: picked.kind };
  const statuses = changeable(change, picked).filter((status) =>
    ['due', 'retrying', 'failed'].includes(status),
  );
  const narrowed = FIELD_KEYS.some((key) => key !== 'task' && picked[key]);
  return confirmPage(controls, change, intent, 'all jobs with this error', {
    ...filterFacts(picked, statuses),
    'Errors like': group ? errorLine(group.error) : `Kind ${picked.kind}`,
    Matching: group && !narrowed && countIn(group, statuses),
  });
}

function countIn(group: ErrorGroup, statuses: Status[]): string {
  const { pending, backingOff, failed, morePending, moreFailed } = group;
  const counts = { due: pending - backingOff, retrying: backingOff, failed };
  const total = statuses.reduce((sum, status) => sum + counts[status as keyof typeof counts], 0);
  const more = statuses.some((status) => (status === 'failed' ? moreFailed : morePending));
  return `${more ? 'At least ' : ''}${counted(total, 'job')}`;
}

function filterFacts(address: Address, statuses: Status[]): Record<string, Content> {
  return {
    ...Object.fromEntries(FIELD_KEYS.map((key) => [FILTER_FIELDS[key], address[key]])),
    Task: address.task ?? 'Every task',
    State: statuses.map((status) => [statusBadge(status), ' ']),
  };
}

function confirmPage(
  controls: Controls,
  change: JobChange,
  intent: Intent,
  subject: string,
  details: Record<string, Content>,
): Page {
  const label = changeLabel(change, subject);
  const style = change === 'cancel' || change === 'delete' ? 'danger' : 'primary';
  const body = markup`<section class="card confirm">
    <h1>${label}?</h1><p>${CONSEQUENCES[change]}</p>${facts(details)}
    <footer><a class="button" href="${linkTo(controls.address)}" autofocus>Go back</a>
      ${controls.post(intent, label, label, style)}</footer></section>`;
  const section = controls.address.view === 'errors' ? 'errors' : 'jobs';
  return { title: `${label}?`, section, body, live: false };
}
