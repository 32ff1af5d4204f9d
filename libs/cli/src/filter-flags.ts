import type { JobFilter } from '../../pg-queue/src/index.js';
import { givenParts } from '../../pg-queue/src/internal.js';
import { parseJson } from './command.js';
import type { Invocation } from './command.js';
import { parseDateOrAge } from './parse-date.js';

/** The flags that pick jobs. */
export const FILTER_FLAGS = {
  task: 'Only jobs of this task',
  state: 'Only jobs in these states, with commas: pending, running, completed, failed, cancelled',
  phase: 'Only pending jobs in these phases, with commas: due, scheduled, retrying, waiting',
  group: 'Only jobs of this group',
  'unique-key': 'Only jobs that were enqueued with this unique key',
  parent: 'Only the children of the workflow with this id',
  metadata: 'Only jobs whose metadata contains this JSON',
  payload: 'Only jobs whose payload contains this JSON',
  error: 'Only jobs whose latest error has this text, in any case',
  since: 'Only jobs enqueued at this date or later, or within an age such as 2h',
  until: 'Only jobs enqueued before this date, or longer ago than an age such as 7d',
};

/** The filter that those flags describe. */
export function toFilter({ flags, warn }: Invocation): JobFilter {
  const time = (flag: string): Date | undefined =>
    flags[flag] === undefined ? undefined : parseDateOrAge(`--${flag}`, flags[flag], warn);
  return givenParts({
    task: flags.task,
    state: flags.state?.split(',') as JobFilter['state'],
    phase: flags.phase?.split(',') as JobFilter['phase'],
    group: flags.group,
    uniqueKey: flags['unique-key'],
    parent: flags.parent,
    metadata: parseJson('--metadata', flags.metadata) as JobFilter['metadata'],
    payload: parseJson('--payload', flags.payload),
    error: flags.error,
    since: time('since'),
    until: time('until'),
  });
}
