import type { Job } from '../../../pg-queue/src/index.js';
import { isFinal } from '../../../pg-queue/src/internal.js';
import { linkTo } from '../address.js';
import type { Address } from '../address.js';
import type { TimelineStep } from '../inspection/sql/read-timeline.js';
import { grouped, relativeTime } from './format.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';
import { jobLink } from './parts.js';

/** The job that a step belongs to. */
export type Workflow = Pick<Job, 'id' | 'state'>;

/** How a step stands, in a word and as the class of its colour. */
export function standingOf(step: TimelineStep, job: Workflow): { text: string; style: string } {
  const { state, kind, error, result, heavy } = step;
  if (state === 'failed') return { text: 'Failed', style: 'failed' };
  if (state === 'completed') {
    return kind === 'receive' && result === null && !heavy
      ? { text: 'Timed out', style: 'warning' }
      : { text: 'Completed', style: 'completed' };
  }
  if (isFinal(job.state)) return { text: 'Left open', style: 'cancelled' };
  return kind === 'step' && error
    ? { text: 'Retrying', style: 'retrying' }
    : { text: 'Waiting', style: 'waiting' };
}

/** The same as a badge. */
export function stepBadge(step: TimelineStep, job: Workflow): Markup {
  const { text, style } = standingOf(step, job);
  return markup`<span class="badge ${style}">${text}</span>`;
}

/** A step's name, which leads to its page. */
export function stepLink(
  id: string,
  { name, place }: Pick<TimelineStep, 'name' | 'place'>,
): Markup {
  return markup`<a class="name" href="${linkTo({ view: 'step', id, step: String(place) })}">${name}</a>`;
}

/** What an open step waits for, as the end of a sentence that starts "Waits for". */
export function awaitedBy(step: TimelineStep, { id }: Workflow): Content {
  const name = stepLink(id, step);
  const end = step.wakeAt && relativeTime(new Date(step.wakeAt));
  switch (step.kind) {
    case 'sleep':
      return markup`the end of the sleep ${name}, ${end}`;
    case 'receive':
      return markup`the message ${name}, ${end ? ['with a timeout ', end] : 'with no timeout'}`;
    case 'step':
      return markup`attempt ${grouped(step.attempt + 1)} of the step ${name}${end && [', ', end]}`;
    case 'call':
      return markup`the child of ${name}`;
    case 'map':
      return markup`the children of ${name}, with ${grouped(unendedIn(step))} left`;
  }
}

/** A `call`'s child, or how far the children of a `map` have got. */
export function childrenOf(step: TimelineStep, { id }: Workflow): Content {
  if (!step.children) return undefined;
  const { task, enqueued, completed, failed, sealed } = step.children;
  const all: Address = { view: 'jobs', task, parent: id, parentStep: String(step.place) };
  const list = (text: Content, style = '', state?: Address['state']): Markup =>
    markup`<a class="count ${style}" href="${linkTo({ ...all, state })}">${text}</a>`;
  const name = markup`<span class="name">${task}</span>`;
  if (step.kind === 'call')
    return markup`<p class="children">Child ${step.children.id ? jobLink(step.children.id, task) : list(name)}</p>`;
  const unended = unendedIn(step);
  const parts = [
    list([`${grouped(enqueued)}${sealed ? '' : ' so far'} of `, name]),
    list(`${grouped(completed)} completed`, '', 'completed'),
    failed > 0 && list(`${grouped(failed)} failed or cancelled`, 'failed', 'failed'),
    unended > 0 && list(`${grouped(unended)} left`, '', 'pending'),
  ];
  return markup`<p class="children"><progress max="${enqueued || 1}" value="${completed + failed}"
    aria-label="Children that have ended"></progress>${parts}</p>`;
}

/** How long a step took, or has been open while its workflow may still go on. */
export function lengthOf({ startedAt, finishedAt }: TimelineStep, job: Workflow): number | null {
  if (finishedAt === null && isFinal(job.state)) return null;
  return (finishedAt === null ? Date.now() : Date.parse(finishedAt)) - Date.parse(startedAt);
}

function unendedIn({ children }: TimelineStep): number {
  return children ? children.enqueued - children.completed - children.failed : 0;
}
