import type { JobState, Schedule } from '../../pg-queue/src/index.js';
import {
  JOB_PHASES,
  JOB_STATES,
  LIMIT_KEYS,
  checkChoice,
  checkKeys,
  refuse,
} from '../../pg-queue/src/internal.js';
import type { JobPhase, Limits } from '../../pg-queue/src/internal.js';
import { ACTIONS, changeOf } from './actions.js';
import type { Action } from './actions.js';

/** The periods that charts can show. */
export const RANGES = {
  '5m': { name: '5 minutes', step: '5 seconds', stepMs: 5000, steps: 60 },
  '1h': { name: 'hour', step: 'minute', stepMs: 60_000, steps: 60 },
  '24h': { name: '24 hours', step: '30 minutes', stepMs: 1_800_000, steps: 48 },
};

/** The name of a period. */
export type Range = keyof typeof RANGES;

const VIEWS = [
  'overview',
  'errors',
  'jobs',
  'job',
  'step',
  'edit',
  'limits',
  'limit',
  'schedules',
  'workers',
] as const;

/** The parts of a filter that hold free text, and what pages call them. */
export const FILTER_FIELDS = {
  task: 'Task',
  payload: 'Payload contains',
  error: 'Error contains',
  group: 'Group',
  metadata: 'Metadata contains',
  uniqueKey: 'Unique key',
  since: 'Enqueued from (UTC)',
  until: 'Enqueued before (UTC)',
  parent: 'Parent job',
  parentStep: 'Step of the parent',
};

/** One of those. */
export type FilterField = keyof typeof FILTER_FIELDS;

/** Their keys, in the order of the form. */
export const FIELD_KEYS = Object.keys(FILTER_FIELDS) as FilterField[];

/**
 * A page of the dashboard. It all lives in the query string of one route, so links need not know
 * the path, which a global prefix or a proxy may have changed.
 */
export interface Address extends Partial<Record<FilterField, string>> {
  view?: (typeof VIEWS)[number];
  range?: Range;
  id?: string;
  state?: JobState;
  phase?: JobPhase;
  /** A kind of error. */
  kind?: string;
  pool?: string;
  /** The place of a step in its workflow, from 1. */
  step?: string;
  /** Where a page ends: the id of a job, or the place of a step. */
  before?: string;
}

/** What a request asks for besides its page. Limits are as they were typed. */
export interface Intent extends Partial<Record<keyof Limits, string>> {
  /** A POST does it, and a GET asks for confirmation. */
  action?: Action;
  /** The job, the task, the pool or the schedule that the action is for. */
  target?: string;
  /** The group of that task. */
  targetGroup?: string;
  /** The kind of error of that task. */
  targetKind?: string;
  /** Where that schedule comes from. */
  source?: Schedule['source'];
  /** The selected jobs, with commas between them. */
  ids?: string;
  /** The fingerprint of the payload that an edit began with. */
  seen?: string;
  /** The action that led here. */
  done?: Action;
  /** How many jobs it changed. Left out while it is still under way. */
  count?: string;
}

/** Reads a request's URL. A change refuses unknown keys: a misspelt filter would match every job. */
export function readUrl(url: string, strict: boolean): { address: Address; intent: Intent } {
  const query = new URLSearchParams(/\?(.*)/s.exec(url)?.[1]);
  const text = (key: string): string | undefined => {
    const values = query.getAll(key);
    if (new Set(values).size > 1) refuse(key, 'given once', values);
    return values[0] || undefined;
  };
  const texts = (keys: readonly string[]): Record<string, string | undefined> =>
    Object.fromEntries(keys.map((key) => [key, text(key)]));
  const choice = <T>(key: string, choices: readonly T[]): T | undefined =>
    text(key) === undefined ? undefined : checkChoice(key, text(key), choices);

  const address: Address = {
    view: choice('view', VIEWS),
    range: choice('range', Object.keys(RANGES) as Range[]),
    id: text('id')?.trim().replace(/^#/, ''),
    ...texts(FIELD_KEYS),
    state: choice('state', JOB_STATES),
    phase: choice('phase', JOB_PHASES),
    ...texts(['kind', 'pool', 'step', 'before']),
  };
  const intent: Intent = {
    action: choice('action', ACTIONS),
    ...texts(['target', 'targetGroup', 'targetKind', 'seen', ...LIMIT_KEYS]),
    source: choice('source', ['code', 'runtime'] as const),
    ids: query.getAll('ids').join() || undefined,
    done: choice('done', ACTIONS),
    count: text('count'),
  };
  if (strict) {
    checkKeys('the address', Object.fromEntries(query), Object.keys({ ...address, ...intent }));
    if (intent.action) checkNothingIgnored(query, intent.action);
  }
  return { address, intent };
}

function checkNothingIgnored(query: URLSearchParams, action: Action): void {
  const reach = changeOf(action)?.reach;
  const byFilter = reach === 'all' || reach === 'kind';
  for (const key of byFilter ? [...FIELD_KEYS, 'state', 'phase'] : []) {
    if (query.get(key) === '') refuse(key, `filled in or left out of ${action}`, '');
  }
  const unused = [
    byFilter && ['id', 'step', 'before', 'pool', ...LIMIT_KEYS],
    reach === 'all' && ['target', 'kind'],
    reach !== 'kind' && 'targetKind',
    reach !== 'selected' && 'ids',
    !action.endsWith('-group') && 'targetGroup',
  ];
  for (const key of unused.flat()) {
    if (key && query.has(key)) refuse(key, `left out of ${action}`, query.get(key));
  }
}

/** A relative URL. */
export function linkTo(address: Address, intent: Intent = {}): string {
  const given = Object.entries({ ...address, ...intent }).filter(([, value]) => value);
  return `?${new URLSearchParams(given as [string, string][]).toString()}`;
}
