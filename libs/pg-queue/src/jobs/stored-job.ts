import type { PayloadCodec } from './codec/payload-codec.js';
import type { Job, JobError } from './job.js';

type JsonField = 'payload' | 'result' | 'progress' | 'metadata' | 'errors';
type TimeField = 'createdAt' | 'runAt' | 'startedAt' | 'finishedAt';

/** A job as the queue's connections read it, with users' values still as JSON text. */
export type StoredJob = Omit<Job, JsonField | TimeField> &
  Record<JsonField, string | null> &
  Record<TimeField, Date | string | null>;

/** Decodes a stored job. */
export function toJob(stored: StoredJob, codec: PayloadCodec): Job {
  const errors = JSON.parse(stored.errors ?? '[]') as JobError[];
  return {
    id: stored.id,
    task: stored.task,
    state: stored.state,
    payload: codec.decodeLeniently(stored.payload),
    result: codec.decodeLeniently(stored.result),
    progress: codec.decodeLeniently(stored.progress),
    metadata: codec.decodeLeniently(stored.metadata ?? '{}') as Job['metadata'],
    priority: stored.priority,
    group: stored.group,
    parentId: stored.parentId,
    attempt: stored.attempt,
    errors: errors.map((error) => ({ ...error, at: new Date(error.at) })),
    createdAt: new Date(stored.createdAt as Date),
    runAt: new Date(stored.runAt as Date),
    startedAt: stored.startedAt === null ? null : new Date(stored.startedAt),
    finishedAt: stored.finishedAt === null ? null : new Date(stored.finishedAt),
  };
}
