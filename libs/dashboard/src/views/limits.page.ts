import { limitText } from '../../../pg-queue/src/internal.js';
import type { Limits, Scope } from '../../../pg-queue/src/internal.js';
import { linkTo } from '../address.js';
import { LIMIT_TITLES, addressOf, kindOf, limitKeysOf, titleOf } from '../scopes.js';
import type { Kind } from '../scopes.js';
import type { Controls } from './controls.js';
import { capitalized } from './format.js';
import type { Page } from './layout.js';
import { markup } from './markup.js';
import type { Content, Markup } from './markup.js';
import { card, emptyState, heading, table } from './parts.js';
import type { Column } from './parts.js';
import type { Staffing } from './staffing.js';

/** An app may limit each of its customers. */
export const MAX_GROUPS = 200;

type Row = ReturnType<Staffing['of']>;

/** The pools, the tasks, and the groups that are paused or limited. */
export function limitsPage(controls: Controls, staffing: Staffing): Page {
  const all = (kind: Kind): Row[] =>
    staffing.controls.filter((row) => kindOf(row) === kind).map((row) => staffing.of(row));
  const [pools, groups] = [all('pool'), all('group')];
  const names = staffing.tasksWith([...all('task'), ...groups]);
  const tasks = names.map((task) => staffing.of({ task, group: '' }));
  const pool: Column<Row> = {
    title: 'Pool',
    style: 'wide',
    cell: (row) => (row.pool ? scopeLink({ task: '', group: row.pool }) : '–'),
  };
  const task: Column<Row> = {
    title: 'Task',
    style: 'wide',
    cell: (row) => scopeLink({ task: row.task, group: '' }),
  };
  const body = [
    heading('Limits'),
    card(
      'Pools',
      scopeTable(controls, pools) ?? emptyState('No pools', 'Declare them in worker.pools.'),
    ),
    card(
      'Tasks',
      scopeTable(controls, tasks, pool) ??
        emptyState('No tasks yet', 'They appear here once a worker starts.'),
    ),
    card('Groups', [
      scopeTable(controls, groups.slice(0, MAX_GROUPS), task) ??
        emptyState('No group is paused or has limits of its own', 'Open one by its name.'),
      groups.length > MAX_GROUPS &&
        markup`<footer>The first ${MAX_GROUPS}. Open any other by its name.</footer>`,
    ]),
    names.length > 0 && groupFinder(names),
  ];
  return { title: 'Limits', section: 'limits', body, live: true };
}

/** A limit in force. One that is set at run time stands out, with the code's beside it. */
export function limitOf(
  { code, overrides }: Pick<Row, 'code' | 'overrides'>,
  key: keyof Limits,
): Content {
  const [inCode, set] = [limitText(code[key]), limitText(overrides[key])];
  return set
    ? markup`<b class="override">${set}</b> <small>code: ${inCode ?? 'none'}</small>`
    : (inCode ?? '–');
}

/** The name of a pool, a task or a group, which leads to its limits. */
export function scopeLink(scope: Scope): Markup {
  return markup`<a class="name" href="${linkTo(addressOf(scope))}">${scope.group || scope.task}</a>`;
}

function scopeTable(controls: Controls, rows: Row[], parent?: Column<Row>): Markup | undefined {
  if (rows.length === 0) return undefined;
  const edit = (row: Row): Content =>
    !controls.readOnly &&
    markup`<a class="button" href="${linkTo(addressOf(row))}" aria-label="Edit ${titleOf(row)}">Edit</a>`;
  return table(rows, ({ task, group }) => JSON.stringify([task, group]), [
    {
      title: capitalized(kindOf(rows[0])),
      style: 'lead',
      cell: (row) => [
        scopeLink(row),
        row.paused && markup` <span class="badge paused">Paused</span>`,
      ],
    },
    ...(parent ? [parent] : []),
    ...limitKeysOf(rows[0]).map((key) => ({
      title: LIMIT_TITLES[key],
      style: 'limit',
      cell: (row: Row) => limitOf(row, key),
    })),
    { title: 'Actions', style: 'actions', cell: (row) => [edit(row), controls.forScope(row)] },
  ]);
}

function groupFinder(tasks: string[]): Markup {
  const options = tasks.map((name) => markup`<option value="${name}">${name}</option>`);
  return markup`<div class="filters" data-key="finder"><form role="search" aria-label="Open a group">
    <input type="hidden" name="view" value="limit">
    <label>Task <select name="task">${options}</select></label>
    <label>Group <input name="group" required></label>
    <button class="button">Open</button></form></div>`;
}
