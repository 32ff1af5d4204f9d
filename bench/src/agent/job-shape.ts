import { randomBytes } from 'node:crypto';
import { MAIN_TASK, taskName } from '../adapters/adapter.js';
import type { NewJob } from '../adapters/adapter.js';

// Made once and sliced, so that a timed producer does not pay for randomness.
const NOISE_LENGTH = 2 ** 20;
let noise: string | undefined;

/** What the jobs of a backlog are like. By default they are tiny, due, and of the main task. */
export interface JobShape {
  /** How many tasks they are dealt out over, in turn. */
  tasks?: number;
  /** Or the one task that they all belong to. */
  task?: string;
  /** How many groups they are dealt out over, in turn. */
  groups?: number;
  /** Whether each has a key of its own. */
  unique?: boolean;
  priority?: number;
  /** In milliseconds. */
  delay?: number;
  /** How much random text each payload carries. */
  fillerBytes?: number;
  /** Gives them no place in the ledger, which counts any run of theirs as a stray. */
  stray?: boolean;
}

/** The name of the group with this index. */
export function groupName(index: number): string {
  return `group-${index}`;
}

function fillerOf(n: number, bytes: number): string {
  noise ??= randomBytes(NOISE_LENGTH).toString('base64');
  const start = (n * bytes) % (NOISE_LENGTH - bytes);
  return noise.slice(start, start + bytes);
}

/** The job with the number `n`. */
export function jobOf(n: number, shape: JobShape): NewJob {
  const task = shape.task ?? (shape.tasks ? taskName(n % shape.tasks) : MAIN_TASK);
  const job: NewJob = { task, payload: { n: shape.stray ? -1 : n } };
  if (shape.fillerBytes) job.payload.filler = fillerOf(n, shape.fillerBytes);
  if (shape.groups) job.group = groupName(n % shape.groups);
  if (shape.unique) job.unique = `key-${n}`;
  if (shape.priority) job.priority = shape.priority;
  if (shape.delay) job.delay = shape.delay;
  return job;
}
