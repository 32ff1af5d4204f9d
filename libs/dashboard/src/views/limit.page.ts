import { limitText } from '../../../pg-queue/src/internal.js';
import type { Control, Limits, Scope } from '../../../pg-queue/src/internal.js';
import { linkTo } from '../address.js';
import { LIMIT_TITLES, addressOf, intentFor, kindOf, limitKeysOf, titleOf } from '../scopes.js';
import type { limitsOf } from '../scopes.js';
import type { Controls } from './controls.js';
import { capitalized } from './format.js';
import type { Page } from './layout.js';
import { limitOf, scopeLink } from './limits.page.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';
import { card, facts, heading, hiddenFields } from './parts.js';
import type { Staffing } from './staffing.js';

const HINTS: Record<keyof Limits, string> = {
  concurrency: 'Handlers at once in each process',
  globalConcurrency: 'Jobs at once across all processes',
  rateLimit: 'Starts in a window, such as 100/1m',
};

/** The limits of one pool, task or group, and the form that changes them. */
export function limitPage(controls: Controls, scope: Scope, staffing: Staffing): Page {
  const row = staffing.of(scope);
  const title = `${capitalized(kindOf(scope))} ${scope.group || scope.task}`;
  const members = staffing.controls.filter(({ pool }) => scope.task === '' && pool === scope.group);
  const inForce = facts({
    Pool: row.pool && scopeLink({ task: '', group: row.pool }),
    Task: kindOf(scope) === 'group' && scopeLink({ task: scope.task, group: '' }),
    Tasks: members.length > 0 && members.map((task, i) => [i > 0 && ', ', scopeLink(task)]),
    ...limitFacts(scope, row),
    'Each group': perGroupOf(row),
  });
  const clear =
    Object.keys(row.overrides).length > 0 &&
    controls.post(intentFor('unlimit', scope), 'Clear limits');
  const body = [
    heading(
      [title, row.paused && markup` <span class="badge paused">Paused</span>`],
      [clear, controls.forScope(row)],
    ),
    card('In force', inForce),
    !controls.readOnly && card("Override the code's limits", form(scope, row.code, row.overrides)),
  ];
  return { title, section: 'limits', body, live: true };
}

/** Asks before limits are set. A form puts its fields in the address only with a GET, which leads here. */
export function confirmLimitsPage(
  controls: Controls,
  scope: Scope,
  changes: ReturnType<typeof limitsOf>,
  staffing: Staffing,
): Page {
  const given = limitKeysOf(scope).filter((key) => changes[key]);
  const overrides: Limits = Object.fromEntries(given.map((key) => [key, changes[key]]));
  const texts = Object.fromEntries(given.map((key) => [key, limitText(overrides[key])]));
  const title = `Set the limits of ${titleOf(scope)}?`;
  const body = markup`<section class="card confirm">
    <h1>${title}</h1><p>They hold in every process, and over restarts.</p>
    ${facts(limitFacts(scope, { code: staffing.of(scope).code, overrides }))}
    <footer><a class="button" href="${linkTo(controls.address)}" autofocus>Go back</a>
      ${controls.post({ ...intentFor('limit', scope), ...texts }, 'Set limits', 'Set limits', 'primary')}</footer></section>`;
  return { title, section: 'limits', body, live: false };
}

function perGroupOf({ declared }: Control): Content {
  if (!declared?.perGroup) return undefined;
  const { ordered, globalConcurrency, rateLimit } = declared.perGroup;
  const parts = [
    'Takes its turn',
    globalConcurrency && `${globalConcurrency} at once`,
    ordered && 'in order',
    limitText(rateLimit),
  ];
  return parts.filter(Boolean).join(', ');
}

function limitFacts(scope: Scope, row: Parameters<typeof limitOf>[0]): Record<string, Content> {
  return Object.fromEntries(
    limitKeysOf(scope).map((key) => [LIMIT_TITLES[key], limitOf(row, key)]),
  );
}

/** Its key holds the limits, so that a refresh keeps what was typed only until they change. */
function form(scope: Scope, code: Limits, overrides: Limits): Markup {
  const hidden = hiddenFields({ ...addressOf(scope), ...intentFor('limit', scope) });
  const fields = limitKeysOf(scope).map(
    (key) => markup`<label>${LIMIT_TITLES[key]}
      <input name="${key}" value="${limitText(overrides[key])}" placeholder="${limitText(code[key]) ?? 'None'}"
        inputmode="${key === 'rateLimit' ? 'text' : 'numeric'}" autocomplete="off" autocapitalize="off">
      <small>${HINTS[key]}</small></label>`,
  );
  return markup`<form class="fields" data-key="${JSON.stringify(overrides)}">${hidden}${fields}
    <p><button class="button primary">Review…</button> <small>An empty field leaves that limit to the code.</small></p></form>`;
}
