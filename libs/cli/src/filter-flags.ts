import type { JobFilter, JobState } from '../../pg-queue/src/index.js';
import { givenParts } from '../../pg-queue/src/internal.js';
import { parseJson } from './command.js';
import type { Invocation } from './command.js';

/** The flags that pick jobs. */
export const FILTER_FLAGS = {
  task: 'Only jobs of this task',
  state: 'Only jobs in this state: pending, running, completed, failed or cancelled',
  group: 'Only jobs of this group',
  metadata: 'Only jobs whose metadata contains this JSON',
};

/** The filter that those flags describe. */
export function toFilter({ task, state, group, metadata }: Invocation['flags']): JobFilter {
  return givenParts({
    task,
    state: state as JobState | undefined,
    group,
    metadata: parseJson('--metadata', metadata) as JobFilter['metadata'],
  });
}
