import { TAG } from '../jobs/codec/codec.js';
import type { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { JOB_STATES } from '../jobs/job.js';
import type { JobState } from '../jobs/job.js';
import { checkChoice, checkKeys, checkName, optional, refuse } from '../support/checks.js';
import { InvalidOptionError } from '../support/errors.js';
import { printable } from '../support/text.js';
import { nameOf } from '../tasks/define-task.js';
import type { TaskName } from '../tasks/define-task.js';
import type { FilterParams } from './sql/job-filter.js';

/** Picks jobs. A job must match every part that is given. */
export interface JobFilter {
  task?: TaskName | readonly TaskName[];
  state?: JobState | readonly JobState[];
  group?: string;
  /** Matches jobs whose metadata contains this. */
  metadata?: Record<string, unknown>;
}

const PARTS = ['task', 'state', 'group', 'metadata'] as const;

/** Checks a filter. A misspelt key is refused, since ignoring it would widen a `deleteMany`. */
export function checkFilter(
  filter: JobFilter,
  codec: PayloadCodec,
  moreKeys: string[] = [],
): FilterParams {
  checkKeys('the filter', filter, [...PARTS, ...moreKeys]);
  return {
    tasks: listOf(filter.task)?.map(nameOf),
    states: listOf(filter.state)?.map((state) => checkChoice('state', state, JOB_STATES)),
    group: optional(checkName, 'group', filter.group),
    metadata: codec.storedForms(filter.metadata),
  };
}

/** Checks the filter of a change, which must not match more jobs than its author meant. */
export function checkChangeFilter(filter: JobFilter, codec: PayloadCodec): FilterParams {
  const params = checkFilter(filter, codec);
  const given = PARTS.filter((part) => part in filter);
  // A Map or a promise has no keys to check, and would pass for the empty filter.
  if (given.length === 0 && !isPlain(filter)) refuse('The filter', 'a plain object', filter);
  for (const part of given) if (filter[part] === undefined) refuseGap(part, 'undefined');
  if (params.metadata) checkContained('metadata', JSON.parse(params.metadata[0]));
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
