import { linkTo } from '../address.js';
import type { Address, Intent } from '../address.js';
import type { Reading } from '../inspection/shared-reads.js';
import { capitalized, duration } from './format.js';
import type { Status } from './job-counts.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';

/** A reading younger than this passes for the present. */
const FRESH_MS = 2000;

/** One column of a table. */
export interface Column<Row> {
  title: string;
  /** In place of the title, at the head of the column. */
  head?: Markup;
  /** CSS classes. At phone width `lead` heads the row's card, `wide` spans it, and `double` two thirds. */
  style?: string;
  cell(row: Row): Content;
}

/** A table that becomes cards at phone width. `keyOf` lets a refresh tell the rows apart. */
export function table<Row>(
  rows: readonly Row[],
  keyOf: (row: Row) => string | number,
  columns: Column<Row>[],
): Markup {
  const heads = columns.map(
    ({ title, head, style }) =>
      markup`<th scope="col" class="${style}"><span>${head ?? title}</span></th>`,
  );
  const cells = (row: Row): Content =>
    columns.map(
      ({ title, style, cell }) =>
        markup`<td class="${style}" data-title="${title}">${cell(row)}</td>`,
    );
  return markup`<div class="table"><table><thead><tr>${heads}</tr></thead>
    <tbody>${rows.map((row) => markup`<tr data-key="${keyOf(row)}">${cells(row)}</tr>`)}</tbody></table></div>`;
}

/** A page's title, with its buttons. */
export function heading(title: Content, beside?: Content): Markup {
  return markup`<div class="heading"><h1>${title}</h1><div class="buttons">${beside}</div></div>`;
}

/** A box with a title. */
export function card(title: string, body: Content, beside?: Content): Markup {
  return markup`<section class="card" data-key="${title}">
    <header><h2>${title}</h2>${beside}</header>${body}</section>`;
}

/** Fills the place of something that there is none of. */
export function emptyState(title: string, hint: Content): Markup {
  return markup`<div class="empty"><b>${title}</b><p>${hint}</p></div>`;
}

/** Links of which one is the current page. */
export function tabs(
  label: string,
  style: string,
  items: { to: Address; text: Content; current: boolean }[],
): Markup {
  const links = items.map(
    ({ to, text, current }) =>
      markup`<a href="${linkTo(to)}" aria-current="${current ? 'page' : 'false'}">${text}</a>`,
  );
  return markup`<nav class="${style}" aria-label="${label}">${links}</nav>`;
}

/** Terms and their values. Those without a value are left out. */
export function facts(values: Record<string, Content>): Markup {
  const given = Object.entries(values).filter(([, value]) => value);
  return markup`<dl class="facts">${given.map(
    ([term, value]) => markup`<div><dt>${term}</dt><dd>${value}</dd></div>`,
  )}</dl>`;
}

/** How a job stands, in its colour. */
export function statusBadge(status: Status): Markup {
  return markup`<span class="badge ${status}">${capitalized(status)}</span>`;
}

/** A job's task and id. The task is isolated, or a right-to-left mark in it would turn the id round. */
export function jobName(id: string, task?: string): Markup {
  return task === undefined ? markup`#${id}` : markup`<bdi>${task}</bdi> <small>#${id}</small>`;
}

/** The same, leading to the job's page. */
export function jobLink(id: string, task?: string): Markup {
  return markup`<a class="name" href="${linkTo({ view: 'job', id })}">${jobName(id, task)}</a>`;
}

/** Keeps values in the address that a form leads to. */
export function hiddenFields(values: Address & Intent): Content {
  return Object.entries(values).map(
    ([name, value]: [string, string | undefined]) =>
      value && markup`<input type="hidden" name="${name}" value="${value}">`,
  );
}

/** A task's name, which leads to its jobs. */
export function taskLink(task: string): Markup {
  return markup`<a class="name" href="${linkTo({ view: 'jobs', task })}">${task}</a>`;
}

/** Says how old a reading is, unless it is fresh. The script refreshes sooner while one is under way. */
export function ageOf(subject: string, { value, ageMs, underWay }: Reading<unknown>): Markup {
  const age = ageMs > FRESH_MS && `${capitalized(subject)} as of ${duration(ageMs)} ago`;
  const text = value === undefined ? `Reading ${subject}…` : age;
  return markup`<span class="age ${underWay && 'under-way'}">${text}</span>`;
}
