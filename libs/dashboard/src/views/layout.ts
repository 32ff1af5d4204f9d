import { changeOf, savesPayload } from '../actions.js';
import { linkTo } from '../address.js';
import type { Intent } from '../address.js';
import { SCRIPT, STYLES } from '../assets.generated.js';
import { partsOf } from '../scopes.js';
import { capitalized, counted } from './format.js';
import { Markup, markup } from './markup.js';
import type { Content } from './markup.js';
import { emptyState, tabs } from './parts.js';

const SECTIONS = ['overview', 'errors', 'jobs', 'limits', 'schedules', 'workers'] as const;

/** What a view gives. */
export interface Page {
  title: string;
  section?: (typeof SECTIONS)[number];
  body: Content;
  /** Whether it refreshes by itself. */
  live: boolean;
  status?: number;
}

const LOGO = markup`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 28 28" aria-hidden="true">
  <rect width="28" height="28" rx="8" fill="#5b5bd6"/>
  <path d="M8 9h12M8 14h8.5M8 19h5" stroke="#fff" stroke-width="2.5" stroke-linecap="round"/></svg>`;

const PAST = {
  runNow: 'Brought forward',
  retry: 'Retried',
  cancel: 'Cancelled',
  delete: 'Deleted',
};

const CONTROLLED = {
  pause: 'Paused',
  resume: 'Resumed',
  limit: 'Set the limits of',
  unlimit: 'Cleared the limits of',
};

/** A page with the dashboard around it. */
export function fullDocument(
  page: Page,
  intent: Intent,
  queue: { schema: string; readOnly: boolean },
): string {
  const sections = SECTIONS.map((view) => ({
    to: { view },
    text: capitalized(view),
    current: view === page.section,
  }));
  return documentOf(
    `${page.title} · ${queue.schema}`,
    markup`<a class="skip button" href="#main">Skip to content</a>
    <header class="top"><div>
      <a class="brand" href="${linkTo({ view: 'overview' })}">${LOGO}<b>Queue</b><span>${queue.schema}</span></a>
      ${tabs('Sections', 'sections', sections)}
      <div class="buttons">
        ${queue.readOnly && markup`<span class="badge">Read-only</span>`}
        <button id="live" class="button" title="Refresh by itself" hidden>Live</button>
      </div>
    </div></header>
    <main id="main" tabindex="-1" data-live="${String(page.live)}">${page.body}</main>
    <p id="notice" role="status">${noticeOf(intent)}</p>
    <script>${new Markup(SCRIPT)}</script>`,
  );
}

/** A message alone, which gives away nothing about the queue. */
export function bareDocument(title: string, reason: string): string {
  return documentOf(title, markup`<main>${emptyState(title, reason)}</main>`);
}

function documentOf(title: string, body: Markup): string {
  return markup`<!doctype html><html lang="en"><head><meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${title}</title>
    <link rel="icon" href="data:image/svg+xml,${encodeURIComponent(LOGO.text)}">
    <style>${new Markup(STYLES)}</style></head><body>${body}</body></html>`.text;
}

/** Made from a known action and a number only, so that a link cannot put words in the page. */
function noticeOf({ done, count }: Intent): Content {
  if (!done) return undefined;
  if (count === undefined) return 'This is taking a while. It goes on in the background.';
  if (savesPayload(done))
    return done === 'save' ? 'Saved the payload.' : 'Saved the payload, and queued the job.';
  if (done === 'fire')
    return count === '0'
      ? 'Its last job has not ended, so none was made.'
      : 'Made a job of the schedule.';
  const change = changeOf(done)?.change;
  if (!change) return `${CONTROLLED[partsOf(done).verb]} the ${partsOf(done).kind}.`;
  const jobs = Number.parseInt(count);
  if (jobs > 0) return `${PAST[change]} ${counted(jobs, 'job')}.`;
  return `There was no job to ${change === 'runNow' ? 'bring forward' : change}.`;
}
