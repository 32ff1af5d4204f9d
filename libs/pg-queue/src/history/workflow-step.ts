import type { ErrorReport } from '../jobs/job.js';

/** Something that a workflow has recorded, or awaits. A `step` shows once its first try has ended. */
export interface WorkflowStep {
  /** For a `receive`, the names of its messages. */
  name: string;
  /** Counts the earlier steps of the same name. */
  occurrence: number;
  kind: 'step' | 'sleep' | 'receive' | 'call' | 'map';
  state: 'waiting' | 'completed' | 'failed';
  /** The tries that a `step` has spent. */
  attempt: number;
  /** For a `receive`, `{ name, data }`, or undefined after its timeout. */
  result: unknown;
  /** The latest, also of a `step` that went on to complete. */
  error: (ErrorReport & { stack?: string }) | null;
  startedAt: Date;
  finishedAt: Date | null;
  /** When its sleep, timeout or backoff ends. */
  wakeAt: Date | null;
  /** For a `call` or a `map`. */
  children: { task: string; enqueued: number; completed: number; failed: number } | null;
}
