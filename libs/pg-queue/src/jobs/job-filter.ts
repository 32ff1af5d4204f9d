import { checkChoice, checkKeys, checkName, optional } from '../options/checks.js';
import { nameOf } from '../tasks/define-task.js';
import type { TaskName } from '../tasks/define-task.js';
import type { PayloadCodec } from './codec/payload-codec.js';
import { JOB_STATES } from './job.js';
import type { JobState } from './job.js';
import type { FilterParams } from './sql/job-filter.js';

/** Picks jobs. A job must match every part that is given. */
export interface JobFilter {
  task?: TaskName | readonly TaskName[];
  state?: JobState | readonly JobState[];
  group?: string;
  /** Matches jobs whose metadata contains this. */
  metadata?: Record<string, unknown>;
}

/** Checks a filter. A misspelt key is refused, since ignoring it would widen a `deleteMany`. */
export function checkFilter(
  filter: JobFilter,
  codec: PayloadCodec,
  moreKeys: string[] = [],
): FilterParams {
  checkKeys('the filter', filter, ['task', 'state', 'group', 'metadata', ...moreKeys]);
  return {
    tasks: listOf(filter.task)?.map(nameOf),
    states: listOf(filter.state)?.map((state) => checkChoice('state', state, JOB_STATES)),
    group: optional(checkName, 'group', filter.group),
    metadata: codec.storedForms(filter.metadata),
  };
}

function listOf<T>(value: T | readonly T[] | undefined): T[] | undefined {
  return value === undefined ? undefined : ([value].flat() as T[]);
}
