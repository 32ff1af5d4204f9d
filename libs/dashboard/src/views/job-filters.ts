import { FIELD_KEYS, FILTER_FIELDS, linkTo } from '../address.js';
import type { Address, FilterField } from '../address.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';
import { hiddenFields } from './parts.js';

const HINTS: Partial<Record<FilterField, string>> = {
  payload: 'Text, or {"orderId": 42}',
  error: 'ECONNREFUSED',
  metadata: '{"tenant": "acme"}',
};

/**
 * The forms that search for jobs. A phone shows them only while the `details` before them is open,
 * which needs no script and leaves them in view on a wide screen.
 */
export function jobFilters(address: Address, tasks: string[]): Markup {
  const { state, phase, kind } = address;
  const given = FIELD_KEYS.filter((key) => address[key]);
  const fields = FIELD_KEYS.map((key) => field(address, key, tasks));
  const clear = markup`<a class="button" href="${linkTo({ view: 'jobs', state, phase })}">Clear</a>`;
  return markup`<details class="fold" data-key="fold"><summary>Search and filter
      ${given.map((key) => markup`<span class="chip">${FILTER_FIELDS[key]}: ${address[key]}</span> `)}</summary></details>
    <div class="filters" data-key="filters">
    <form class="search" role="search" aria-label="Filter jobs">
      ${hiddenFields({ view: 'jobs', state, phase, kind })}${fields}
      <p class="buttons"><button class="button primary">Filter</button>${given.length > 0 && clear}</p>
    </form>
    <form role="search" aria-label="Open a job">${hiddenFields({ view: 'job' })}
      <label>Job id <input name="id" inputmode="numeric" placeholder="1234" required></label>
      <button class="button">Open</button>
    </form></div>`;
}

function field(address: Address, key: FilterField, tasks: string[]): Content {
  const [title, value] = [FILTER_FIELDS[key], address[key]];
  if ((key === 'parent' || key === 'parentStep') && value === undefined) return undefined;
  if (key === 'task') {
    const options = tasks.map(
      (name) => markup`<option value="${name}" ${name === value && 'selected'}>${name}</option>`,
    );
    return markup`<label>${title} <select name="task"><option value="">All tasks</option>${options}</select></label>`;
  }
  const type = key === 'since' || key === 'until' ? 'datetime-local' : 'text';
  return markup`<label>${title} <input type="${type}" name="${key}" value="${value}"
    placeholder="${HINTS[key]}" autocapitalize="off" spellcheck="false"></label>`;
}
