import { TAG } from '../jobs/codec/codec.js';
import type { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { JOB_PHASES, JOB_STATES, idOf, isJobId } from '../jobs/job.js';
import type { JobPhase, JobRef, JobState } from '../jobs/job.js';
import {
  MAX_KEY_BYTES,
  checkChoice,
  checkDate,
  checkKeys,
  checkName,
  optional,
  refuse,
} from '../support/checks.js';
import { InvalidOptionError } from '../support/errors.js';
import { printable } from '../support/text.js';
import { nameOf } from '../tasks/define-task.js';
import type { TaskName } from '../tasks/define-task.js';
import type { FilterParams } from './sql/job-filter.js';

/** Picks jobs. A job must match every part that is given. */
export interface JobFilter {
  task?: TaskName | readonly TaskName[];
  state?: JobState | readonly JobState[];
  /** Matches pending jobs only. */
  phase?: JobPhase | readonly JobPhase[];
  group?: string;
  /** The key that the job was enqueued with, whether or not it still holds it. */
  uniqueKey?: string;
  /** The workflow whose children they are. */
  parent?: string | JobRef;
  /** Matches jobs whose metadata contains this. */
  metadata?: Record<string, unknown>;
  /** Matches jobs whose payload contains this. */
  payload?: unknown;
  /** Text, in any case, in the name, message or code of the latest error or of its causes. */
  error?: string;
  /** Enqueued at this time or later. */
  since?: Date;
  /** Enqueued before this time. */
  until?: Date;
}

const PARTS: readonly (keyof JobFilter)[] = [
  'task',
  'state',
  'phase',
  'group',
  'uniqueKey',
  'parent',
  'metadata',
  'payload',
  'error',
  'since',
  'until',
];

/** As long as a stored message. */
const MAX_ERROR_BYTES = 8000;

/** Checks a filter. A misspelt key is refused, since ignoring it would widen a `deleteMany`. */
export function checkFilter(
  filter: JobFilter,
  codec: PayloadCodec,
  moreKeys: string[] = [],
): FilterParams {
  checkKeys('the filter', filter, [...PARTS, ...moreKeys]);
  const { uniqueKey, parent, error } = filter;
  const states = listOf(filter.state)?.map((state) => checkChoice('state', state, JOB_STATES));
  const phases = listOf(filter.phase)?.map((phase) => checkChoice('phase', phase, JOB_PHASES));
  const [since, until] = (['since', 'until'] as const).map((key) =>
    optional(checkDate, key, filter[key])?.toISOString(),
  );
  if (since && until && until < since) refuse('until', 'no earlier than since', filter.until);
  if (parent !== undefined && !isJobId(idOf(parent))) refuse('parent', 'the id of a job', parent);
  const metadata = codec.encodeMetadata(filter.metadata);
  return {
    tasks: listOf(filter.task)?.map(nameOf),
    states: phases ? (states ?? ['pending']).filter((state) => state === 'pending') : states,
    phases,
    group: optional(checkName, 'group', filter.group),
    uniqueKey:
      uniqueKey === undefined ? uniqueKey : checkName('uniqueKey', uniqueKey, MAX_KEY_BYTES),
    parents: parent === undefined ? parent : [idOf(parent)],
    // A job without metadata contains the empty object too.
    metadata: metadata === '{}' ? undefined : codec.storedForms(metadata),
    payload: codec.storedForms(codec.encodeOptional(filter.payload, 'payload')),
    error: error === undefined ? error : checkName('error', error, MAX_ERROR_BYTES),
    since,
    until,
  };
}

/** Whether a filter has a part that no index serves. */
export function needsScan(filter: FilterParams): boolean {
  const { payload, payloadText, error, errorKind, since, until } = filter;
  return (payload ?? payloadText ?? error ?? errorKind ?? since ?? until) !== undefined;
}

/** Checks the filter of a change, which must not match more jobs than its author meant. */
export function checkChangeFilter(filter: JobFilter, codec: PayloadCodec): FilterParams {
  const params = checkFilter(filter, codec);
  const given = PARTS.filter((part) => part in filter);
  // A Map or a promise has no keys to check, and would pass for the empty filter.
  if (given.length === 0 && !isPlain(filter)) refuse('The filter', 'a plain object', filter);
  for (const part of given) if (filter[part] === undefined) refuseGap(part, 'undefined');
  if (filter.metadata) checkContained('metadata', JSON.parse(params.metadata?.[0] ?? '{}'));
  if (params.payload) checkContained('payload', JSON.parse(params.payload[0]));
  return params;
}

/** Looks at the stored form, which is what the database compares. Every object contains `{}`. */
function checkContained(path: string, stored: unknown): void {
  if (typeof stored !== 'object' || stored === null) return;
  if (TAG in stored && stored[TAG] === 'undefined') refuseGap(path, 'undefined');
  const entries = Object.entries(stored);
  if (entries.length === 0) refuseGap(path, 'empty');
  for (const [key, item] of entries) checkContained(TAG in stored ? path : `${path}.${key}`, item);
}

function refuseGap(path: string, gap: 'undefined' | 'empty'): never {
  throw new InvalidOptionError(
    `The filter's ${printable(path)} is ${gap}, so the change could reach jobs that it was not ` +
      'meant for. Give it a value, or leave it out.',
  );
}

/** Also for an object from another realm, such as Jest's. */
function isPlain(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** For forms and flags, where `undefined` does mean that the user left a part out. */
export function givenParts(filter: JobFilter): JobFilter {
  return Object.fromEntries(Object.entries(filter).filter(([, value]) => value !== undefined));
}

function listOf<T>(value: T | readonly T[] | undefined): T[] | undefined {
  return value === undefined ? undefined : ([value].flat() as T[]);
}
