import type { TaskPolicy } from '../../tasks/task-policy.js';
import type { ClaimedJob } from '../attempts/claimed-job.js';

/** How many jobs of one task somebody can take. */
export interface Demand {
  policy: TaskPolicy;
  room: number;
  /** The part of `room` that has no slot yet. */
  ahead: number;
  /** The most jobs of the task that can run here at once. */
  concurrency: number;
  /** How many of them one slot gets through in the next moments. */
  depth: number;
}

/** How much one claim takes in all. */
export interface Budget {
  limit: number;
  /** The slots that no job has or is about to get. The rest of `limit` is claimed ahead. */
  slots: number;
  /** The most that the jobs claimed ahead may weigh. */
  aheadBytes: number;
}

/** What one claim brought for one task. */
export interface Haul {
  policy: TaskPolicy;
  jobs: ClaimedJob[];
  /** When the task's next scheduled job is due. Undefined if the claim did not look. */
  nextDueInMs?: number | null;
  /** When it is worth claiming again, though nothing will announce it. */
  retryInMs?: number | null;
  /** When the first of the groups that it found at their rate limits may go on. */
  restEndsInMs?: number;
}

/** What one claim brought. */
export interface Hauls {
  hauls: Haul[];
  /** More was wanted and there, but it must not be claimed ahead. */
  trimmed: boolean;
}
