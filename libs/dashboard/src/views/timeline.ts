import { isFinal } from '../../../pg-queue/src/internal.js';
import { linkTo } from '../address.js';
import { STEPS_SHOWN, UNREAD_COUNTED, WAITS_SHOWN } from '../inspection/sql/read-timeline.js';
import type { InspectedTimeline, Step } from '../inspection/workflow-inspector.js';
import { atLeast, errorLine } from './error-parts.js';
import { counted, duration, grouped, relativeTime } from './format.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';
import { card } from './parts.js';
import { awaitedBy, childrenOf, lengthOf, standingOf, stepBadge, stepLink } from './step-parts.js';
import type { Workflow } from './step-parts.js';
import { valueLine } from './value.js';

/** Says what a workflow waits for, and which messages it has not read. A misspelt name shows there. */
export function waitsOf(job: Workflow, { awaited, counts, unread }: InspectedTimeline): Content {
  if (isFinal(job.state) || awaited.length + unread.length === 0) return undefined;
  const troubled = awaited.some((step) => standingOf(step, job).style === 'retrying');
  const more = counts.open - awaited.length;
  return markup`<section class="callout ${troubled && 'retrying'}" data-key="waits">
    ${awaited.map((step) => markup`<p>Waits for ${awaitedBy(step, job)}.</p>`)}
    ${more > 0 && markup`<p>And for ${grouped(more)} more.</p>`}${unreadOf(unread)}</section>`;
}

function unreadOf(unread: InspectedTimeline['unread']): Content {
  if (unread.length === 0) return undefined;
  const total = unread.reduce((sum, { count }) => sum + count, 0);
  const names = unread
    .slice(0, WAITS_SHOWN)
    .map(({ name }) => markup` <span class="chip">${name}</span>`);
  return markup`<p>Has ${atLeast(total, total === UNREAD_COUNTED)} unread
    ${total === 1 ? 'message' : 'messages'}:${names}${unread.length > WAITS_SHOWN && ' …'}</p>`;
}

/** One page of a workflow's steps, in the order in which it asked for them. */
export function timelineCard(job: Workflow, timeline: InspectedTimeline): Content {
  const { steps, counts } = timeline;
  if (counts.all === 0) return undefined;
  const from = Math.min(...steps.map(({ startedAt }) => Date.parse(startedAt)));
  const spans = steps.map((step) => {
    const start = Date.parse(step.startedAt) - from;
    return { start, end: start + Math.max(0, lengthOf(step, job) ?? 0) };
  });
  const whole = Math.max(1, ...spans.map(({ end }) => end));
  const entries = steps.map((step, i) =>
    entryOf(step, job, barOf(spans[i].start / whole, spans[i].end / whole)),
  );
  return card(
    'Timeline',
    [markup`<ol class="timeline">${entries}</ol>`, pager(job, timeline)],
    markup`<small>${counted(counts.all, 'step')}${counts.failed > 0 && `, ${grouped(counts.failed)} failed`}</small>`,
  );
}

function entryOf(step: Step, job: Workflow, bar: Markup): Markup {
  const { place, kind, occurrence, attempt, error, result, heavy, value } = step;
  const length = lengthOf(step, job);
  const notes = [
    kind,
    occurrence > 0 && `round ${grouped(occurrence + 1)}`,
    error && kind === 'step' && counted(attempt, 'attempt'),
  ];
  const page = linkTo({ view: 'step', id: job.id, step: String(place) });
  return markup`<li class="${standingOf(step, job).style}" data-key="${place}">
    <p>${stepLink(job.id, step)} ${stepBadge(step, job)} <small>${notes.filter(Boolean).join(' · ')}</small></p>
    <div class="span"><small>${relativeTime(new Date(step.startedAt))}${length !== null && ` · ${duration(length)}`}</small>${bar}</div>
    ${childrenOf(step, job)}
    ${heavy && markup`<a class="result" href="${page}">See its large result</a>`}
    ${result !== null && markup`<a class="result" href="${page}"><code>${valueLine(value)}</code></a>`}
    ${error && markup`<a class="message" href="${page}">${step.state === 'completed' && markup`<small>Earlier:</small> `}${errorLine(error)}</a>`}</li>`;
}

/** Where a step lies among those of its page, from 0 to 1. An SVG, since the policy admits no inline style. */
function barOf(start: number, end: number): Markup {
  const width = Math.max(2, 100 * (end - start));
  return markup`<svg viewBox="0 0 100 1" preserveAspectRatio="none" aria-hidden="true"><rect
    x="${Math.min(100 * start, 100 - width).toFixed(1)}" width="${width.toFixed(1)}" height="1"/></svg>`;
}

function pager({ id }: Workflow, { steps, counts, last, lastFailed }: InspectedTimeline): Content {
  if (steps.length === counts.all) return undefined;
  const [first, end] = [steps[0]?.place ?? 0, steps.at(-1)?.place ?? 0];
  // The last page has no bound, so that it follows a workflow that goes on.
  const upTo = (text: string, place: number): Markup => {
    const before = place < (last ?? 0) ? String(place + 1) : undefined;
    return markup`<a class="button" href="${linkTo({ view: 'job', id, before })}">${text}</a>`;
  };
  return markup`<footer>${steps.length > 0 && markup`<span>Steps ${grouped(first)} to ${grouped(end)}</span>`}
    ${lastFailed !== null && (lastFailed < first || lastFailed > end) && upTo('Last failure', lastFailed)}
    ${first > 1 && steps.length === STEPS_SHOWN && [upTo('First', STEPS_SHOWN), upTo('Earlier', first - 1)]}
    ${end !== last && [upTo('Later', end + STEPS_SHOWN), upTo('Latest', Infinity)]}</footer>`;
}
