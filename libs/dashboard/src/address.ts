import type { JobFilter, JobState } from '../../pg-queue/src/index.js';
import {
  JOB_STATES,
  LIMIT_KEYS,
  checkChoice,
  checkKeys,
  givenParts,
  parseExactJson,
  refuse,
} from '../../pg-queue/src/internal.js';
import type { Limits } from '../../pg-queue/src/internal.js';

/** What can be done to jobs. */
export const JOB_CHANGES = ['retry', 'cancel', 'delete'] as const;

/** Something that can be done to jobs. */
export type JobChange = (typeof JOB_CHANGES)[number];

/** The periods that charts can show. */
export const RANGES = {
  '5m': { name: '5 minutes', step: '5 seconds', stepMs: 5000, steps: 60 },
  '1h': { name: 'hour', step: 'minute', stepMs: 60_000, steps: 60 },
  '24h': { name: '24 hours', step: '30 minutes', stepMs: 1_800_000, steps: 48 },
};

/** The name of a period. */
export type Range = keyof typeof RANGES;

const CONTROL_VERBS = ['pause', 'resume', 'limit', 'unlimit'] as const;

/** Something that can be done to a task, a pool or a group. */
export type ControlVerb = (typeof CONTROL_VERBS)[number];

/**
 * A change to a filter has a name of its own, so a lost `target` cannot widen a change to one job.
 * So has one to a pool or a group.
 */
export type Action =
  JobChange | `${JobChange}-all` | ControlVerb | `${ControlVerb}-${'pool' | 'group'}`;

const ACTIONS: Action[] = [
  ...JOB_CHANGES.flatMap((change) => [change, `${change}-all` as const]),
  ...CONTROL_VERBS.flatMap((verb) => [verb, `${verb}-pool` as const, `${verb}-group` as const]),
];

const VIEWS = ['overview', 'jobs', 'job', 'limits', 'limit', 'schedules', 'workers'] as const;

/**
 * A page of the dashboard. It all lives in the query string of one route, so links need not know
 * the path, which a global prefix or a proxy may have changed.
 */
export interface Address {
  view?: (typeof VIEWS)[number];
  range?: Range;
  id?: string;
  task?: string;
  state?: JobState;
  group?: string;
  pool?: string;
  /** JSON text. */
  metadata?: string;
  before?: string;
}

/** What a request asks for besides its page. Limits are as they were typed. */
export interface Intent extends Partial<Record<keyof Limits, string>> {
  /** A POST does it, and a GET asks for confirmation. */
  action?: Action;
  /** The job, the task or the pool that the action is for. */
  target?: string;
  /** The group of that task. */
  targetGroup?: string;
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
  const choice = <T>(key: string, choices: readonly T[]): T | undefined =>
    text(key) === undefined ? undefined : checkChoice(key, text(key), choices);

  const address: Address = {
    view: choice('view', VIEWS),
    range: choice('range', Object.keys(RANGES) as Range[]),
    id: text('id')?.trim().replace(/^#/, ''),
    task: text('task'),
    state: choice('state', JOB_STATES),
    group: text('group'),
    pool: text('pool'),
    metadata: text('metadata'),
    before: text('before'),
  };
  const intent: Intent = {
    action: choice('action', ACTIONS),
    target: text('target'),
    targetGroup: text('targetGroup'),
    ...Object.fromEntries(LIMIT_KEYS.map((key) => [key, text(key)])),
    done: choice('done', ACTIONS),
    count: text('count'),
  };
  if (strict) {
    checkKeys('the address', Object.fromEntries(query), Object.keys({ ...address, ...intent }));
    if (changesAll(intent.action)) checkNothingIgnored(query, intent.action);
    if (query.has('targetGroup') && !intent.action?.endsWith('-group'))
      refuse('targetGroup', `left out of ${intent.action}`, query.get('targetGroup'));
  }
  return { address, intent };
}

function checkNothingIgnored(query: URLSearchParams, action: Action): void {
  for (const key of ['task', 'state', 'group', 'metadata']) {
    if (query.get(key) === '') refuse(key, `filled in or left out of ${action}`, '');
  }
  for (const key of ['target', 'id', 'before', 'pool', ...LIMIT_KEYS]) {
    if (query.has(key)) refuse(key, `left out of ${action}`, query.get(key));
  }
}

/** Whether an action applies to all the jobs that a filter matches. */
export function changesAll(action: Action | undefined): action is `${JobChange}-all` {
  return action?.endsWith('-all') ?? false;
}

/** A relative URL. */
export function linkTo(address: Address, intent: Intent = {}): string {
  const given = Object.entries({ ...address, ...intent }).filter(([, value]) => value);
  return `?${new URLSearchParams(given as [string, string][]).toString()}`;
}

/** The jobs that an address picks. */
export function filterOf({ task, state, group, metadata }: Address): JobFilter {
  try {
    const contained = metadata === undefined ? undefined : (parseExactJson(metadata) as never);
    return givenParts({ task, state, group, metadata: contained });
  } catch {
    return refuse('metadata', 'JSON such as {"tenant": "acme"}', metadata);
  }
}

/** What an action on jobs does to each of them. */
export function changeOf(action: Action): JobChange | undefined {
  return JOB_CHANGES.find((change) => action.startsWith(change));
}
