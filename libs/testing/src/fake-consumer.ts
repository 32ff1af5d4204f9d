import type { ConsumedJob } from '../../pg-queue/src/index.js';
import {
  after,
  nameOf,
  pause,
  schemaOf,
  toWaitMs,
  validatePayload,
} from '../../pg-queue/src/internal.js';
import type { ConsumeOptions, TaskName } from '../../pg-queue/src/internal-types.js';
import { createJobContext } from './create-job-context.js';
import type { FakeControls } from './fake-controls.js';
import type { FakeJob, FakeJobs } from './fake-jobs.js';

/** `FakeQueueService.consume`: hands out a task's pending jobs, oldest first, whatever their delay. */
export async function* consumeFakeJobs(
  jobs: FakeJobs,
  controls: FakeControls,
  task: TaskName,
  { size = 10, idle, signal }: ConsumeOptions,
): AsyncGenerator<ConsumedJob[], void> {
  const name = nameOf(task);
  const idleMs = idle === undefined ? Infinity : toWaitMs('idle', idle);
  const available = (): FakeJob[] =>
    controls.isPaused(name)
      ? []
      : jobs
          .pending(name)
          .filter(({ group }) => group === null || !controls.isPaused({ task, group }));
  while (!signal?.aborted) {
    if (available().length === 0)
      await waitUntil(jobs, () => available().length > 0, idleMs, signal);
    if (signal?.aborted) return;
    const batch = available()
      .slice(0, size)
      .map((job) => jobs.start(job));
    try {
      yield await Promise.all(batch.map((job) => toConsumed(jobs, task, job)));
    } finally {
      for (const { id, attempt } of batch) {
        jobs.updateRunning(id, { state: 'pending', attempt: attempt - 1 });
      }
    }
    // A loop that settles nothing would otherwise never let the test's timers fire.
    if (batch.some(({ id }) => jobs.get(id)?.state === 'pending')) await pause(0);
  }
}

function waitUntil(
  jobs: FakeJobs,
  condition: () => boolean,
  limitMs: number,
  signal: AbortSignal | undefined,
): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      changes.unsubscribe();
      cancelTimer?.();
      signal?.removeEventListener('abort', end);
      resolve();
    };
    const changes = jobs.changed$.subscribe(() => condition() && end());
    const cancelTimer = limitMs === Infinity ? undefined : after(limitMs, end);
    signal?.addEventListener('abort', end);
  });
}

async function toConsumed(jobs: FakeJobs, task: TaskName, job: FakeJob): Promise<ConsumedJob> {
  const { id, attempt, group, metadata, options } = job;
  const schema = schemaOf(task);
  const payload = schema ? await validatePayload(job.task, schema, job.payload) : job.payload;
  const { maxAttempts } = options;
  const complete = async (result?: unknown): Promise<void> => void jobs.complete(id, result);
  return {
    ...createJobContext({ id, task, attempt, maxAttempts, group, metadata, payload }),
    complete,
    completeIn: (_, result) => complete(result),
    fail: async (error) => void jobs.fail(id, error),
    progress: async (progress) => jobs.updateRunning(id, { progress }),
  };
}
