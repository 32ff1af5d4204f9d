import type { Job, TaskStats } from '../../../pg-queue/src/index.js';
import { linkTo } from '../address.js';
import type { Intent, JobChange } from '../address.js';
import type { Reading } from '../inspection/shared-reads.js';
import { CHANGEABLE } from './controls.js';
import type { Controls } from './controls.js';
import { capitalized, counted } from './format.js';
import { countAt } from './job-counts.js';
import type { Page } from './layout.js';
import { markup } from './markup.js';
import type { Content } from './markup.js';
import { ageOf, facts, stateBadge } from './parts.js';

const CONSEQUENCES: Record<JobChange, string> = {
  retry: 'Failed and cancelled jobs run again now, with a fresh set of attempts.',
  cancel: 'Pending jobs will not run, and running ones are aborted.',
  delete: 'This cannot be undone. Running jobs are left alone.',
};

/** Asks before a change to one job. */
export function confirmOnePage(controls: Controls, change: JobChange, job: Job): Page {
  const details = { Task: job.task, State: stateBadge(job.state) };
  return confirmPage(
    controls,
    change,
    { action: change, target: job.id },
    `job ${job.id}`,
    details,
  );
}

/** Asks before a change to every job that matches the page's filter. */
export function confirmAllPage(
  controls: Controls,
  change: JobChange,
  stats: Reading<TaskStats[]>,
): Page {
  const { address } = controls;
  const states = CHANGEABLE[change].filter((state) => state === (address.state ?? state));
  const count = countAt(stats.value, address, states);
  return confirmPage(controls, change, { action: `${change}-all` }, 'all matching jobs', {
    Task: address.task ?? 'Every task',
    State: states.map((state) => [stateBadge(state), ' ']),
    Group: address.group,
    Metadata: address.metadata,
    Matching: count !== undefined && [counted(count, 'job'), ' ', ageOf('count', stats)],
  });
}

function confirmPage(
  controls: Controls,
  change: JobChange,
  intent: Intent,
  subject: string,
  details: Record<string, Content>,
): Page {
  const label = `${capitalized(change)} ${subject}`;
  const body = markup`<section class="card confirm">
    <h1>${label}?</h1><p>${CONSEQUENCES[change]}</p>${facts(details)}
    <footer><a class="button" href="${linkTo(controls.address)}" autofocus>Go back</a>
      ${controls.post(intent, label, label, change === 'retry' ? 'primary' : 'danger')}</footer></section>`;
  return { title: `${label}?`, section: 'jobs', body, live: false };
}
