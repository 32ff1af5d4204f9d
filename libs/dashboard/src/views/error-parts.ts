import type { JobError } from '../../../pg-queue/src/index.js';
import { explain } from '../../../pg-queue/src/internal.js';
import type { ErrorReport, StoredError } from '../../../pg-queue/src/internal.js';
import type { Address } from '../address.js';
import type { ErrorGroup } from '../inspection/sql/group-errors.js';
import { grouped, relativeTime } from './format.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';

const MAX_LINE = 300;

/** An error and its causes, in a line or two. */
export function errorLine(error: ErrorReport): Markup {
  const cut = (text: string): string =>
    text.length > MAX_LINE ? `${text.slice(0, MAX_LINE)}…` : text;
  return markup`<b class="error">${cut(error.name)}</b> ${cut(explain(error))}`;
}

/** One attempt's error with each of its causes, which unfolds to its stack. */
export function attemptError(error: JobError, open: boolean, numbered: boolean): Markup {
  const { attempt, at } = error;
  const caption = [numbered && `Attempt ${attempt} · `, relativeTime(at)];
  return errorDetails(error, caption, open, `${at.getTime()} ${attempt}`);
}

/** The same for any error. */
export function errorDetails(
  error: StoredError,
  caption: Content,
  open = true,
  key = 'error',
): Markup {
  return markup`<details data-key="${key}" ${open && 'open'}>
    <summary><small>${caption}</small>${withCauses(error)}</summary>
    <pre tabindex="0">${error.stack ?? 'No stack was recorded.'}</pre></details>`;
}

function withCauses(error: ErrorReport, relation?: string): Markup {
  const { name, message, code, details, cause, errors = [] } = error;
  const chips = Object.entries({ code, ...details }).map(
    ([key, value]) => value !== undefined && markup` <span class="chip">${key}: ${value}</span>`,
  );
  return markup`<span class="${relation && 'cause'}">${relation && markup`<small>${relation}</small> `}
    <b class="error">${name}</b> ${message}${chips}
    ${errors.map((member) => withCauses(member, 'Includes'))}${cause && withCauses(cause, 'Caused by')}</span>`;
}

/** The list of the jobs with one kind of error. */
export function jobsWith({ task, kind }: Pick<ErrorGroup, 'task' | 'kind'>): Address {
  return { view: 'jobs', task, kind };
}

/** As in `1,000+`, for a count that is a lower bound. */
export function atLeast(count: number, more: boolean): string {
  return `${grouped(count)}${more ? '+' : ''}`;
}

/** When a kind of error first occurred, as far as the jobs that were looked at remember. */
export function firstSeenOf(group: ErrorGroup): Content {
  const { firstSeen, forgetful, morePending, moreFailed } = group;
  return [
    relativeTime(firstSeen),
    (forgetful || morePending || moreFailed) && markup` <small>or earlier</small>`,
  ];
}
