import type { Job } from '../../../../pg-queue/src/index.js';
import { PHASE, View } from '../../../../pg-queue/src/internal.js';
import type { JobPhase } from '../../../../pg-queue/src/internal.js';

/** Heavier jobs are listed without their payload, so that a page stays light whatever it lists. */
const LIGHT_BYTES = 4000;

/** As much of a job as a line in a list can show. */
export interface JobSummary<Payload = unknown> extends Pick<
  Job,
  'id' | 'task' | 'state' | 'group' | 'attempt' | 'createdAt' | 'runAt' | 'startedAt' | 'finishedAt'
> {
  phase: JobPhase | null;
  /** Whether the payload was left unread. */
  heavy: boolean;
  payload: Payload;
  /** Of the payload and the metadata. */
  bytes: number;
  /** The start of the latest error's message and its cause's. */
  error: string | null;
}

/** A summary as the database gives it. */
export type StoredSummary = Omit<JobSummary<string | null>, `${string}At`> &
  Record<'createdAt' | 'runAt', string> &
  Record<'startedAt' | 'finishedAt', string | null>;

/** What a list shows of the jobs that a search finds. */
export const SUMMARIES = new View<StoredSummary>(
  'summaries',
  `json_build_object('id', id::text, 'task', task, 'state', state, 'group', group_key, 'attempt', attempt,
    'bytes', bytes, 'createdAt', created_at, 'runAt', run_at, 'startedAt', started_at, 'finishedAt', finished_at,
    'phase', ${PHASE}, 'heavy', bytes > ${LIGHT_BYTES}, 'payload', case when bytes <= ${LIGHT_BYTES} then payload::text end,
    'error', left((errors -> -1 ->> 'message') || coalesce(': ' || (errors -> -1 -> 'cause' ->> 'message'), ''), 200))`,
);
