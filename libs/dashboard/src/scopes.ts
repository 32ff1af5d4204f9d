import type { Target } from '../../pg-queue/src/index.js';
import { LIMIT_KEYS, checkName, parseLimit, refuse, toScope } from '../../pg-queue/src/internal.js';
import type { Limits, Scope } from '../../pg-queue/src/internal.js';
import type { Action, ControlVerb } from './actions.js';
import type { Address, Intent } from './address.js';

/** What can be paused or limited. */
export type Kind = 'task' | 'pool' | 'group';

/** What pages call each limit. */
export const LIMIT_TITLES: Record<keyof Limits, string> = {
  concurrency: 'Concurrency',
  globalConcurrency: 'Global concurrency',
  rateLimit: 'Rate limit',
};

/** Which of the three a scope is. */
export function kindOf({ task, group }: Scope): Kind {
  if (task === '') return 'pool';
  return group === '' ? 'task' : 'group';
}

/** As in `mail`, `pool video` and `group acme of mail`. */
export function titleOf({ task, group }: Scope): string {
  return { task, pool: `pool ${group}`, group: `group ${group} of ${task}` }[
    kindOf({ task, group })
  ];
}

/** The limits that a scope can have. A group has no concurrency for each process. */
export function limitKeysOf(scope: Scope): (keyof Limits)[] {
  return LIMIT_KEYS.filter((key) => key !== 'concurrency' || kindOf(scope) !== 'group');
}

/** The page of a scope's limits. */
export function addressOf({ task, group }: Scope): Address {
  return task === '' ? { view: 'limit', pool: group } : { view: 'limit', task, group };
}

/** The scope that such a page is for. */
export function scopeAt({ task, group, pool }: Address): Scope {
  if (pool !== undefined) return toScope({ pool });
  const name = checkName('task', task);
  return toScope(group === undefined ? name : { task: name, group });
}

/** The request to do something to a scope. */
export function intentFor(verb: ControlVerb, scope: Scope): Intent {
  const kind = kindOf(scope);
  if (kind === 'task') return { action: verb, target: scope.task };
  if (kind === 'pool') return { action: `${verb}-pool`, target: scope.group };
  return { action: `${verb}-group`, target: scope.task, targetGroup: scope.group };
}

/** The parts of an action that is not on jobs. */
export function partsOf(action: Action): { verb: ControlVerb; kind: Kind } {
  const [verb, kind = 'task'] = action.split('-');
  return { verb: verb as ControlVerb, kind: kind as Kind };
}

/** What such an action is for. */
export function targetOf({ action, target, targetGroup }: Intent): Target {
  const { kind } = partsOf(action ?? refuse('action', 'given', action));
  const name = checkName('target', target);
  if (kind === 'group') return { task: name, group: checkName('targetGroup', targetGroup) };
  return kind === 'pool' ? { pool: name } : name;
}

/** The limits that a request sets. One that is left out goes back to the code's. */
export function limitsOf(intent: Intent): { [Key in keyof Limits]: Limits[Key] | null } {
  const keys = limitKeysOf(toScope(targetOf(intent)));
  if (intent.concurrency !== undefined && !keys.includes('concurrency'))
    refuse('concurrency', 'left out for a group, which has globalConcurrency', intent.concurrency);
  return Object.fromEntries(
    keys.map((key) => {
      const text = intent[key]?.trim();
      return [key, text ? parseLimit(key, LIMIT_TITLES[key], text) : null];
    }),
  );
}
