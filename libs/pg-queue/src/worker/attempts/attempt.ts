import { JobTimeoutError } from '../../support/errors.js';
import type { TaskPolicy } from '../../tasks/task-policy.js';
import type { Block } from './block.js';
import type { ClaimedJob } from './claimed-job.js';

/** One claim of one job by this process, from the claim until its outcome is written. */
export class Attempt {
  /** From when it could have started, had there been a slot. */
  claimedAt = performance.now();
  phase: 'waiting' | 'running' | 'ended' = 'waiting';
  /** Its place in `HeldAttempts`, for that class alone. */
  heldAt = 0;
  /** It waits in its block for a slot under a limit. */
  queued = false;
  /** Its block knows whether it started. */
  counted = false;
  /** When user code got the job. Kept only for metrics. */
  startedAt: number | undefined;
  /** Why the attempt was told to stop, if it was. */
  abortReason: Error | undefined;
  /** The handler has called `completeIn`, so its transaction decides the outcome. */
  completesItself = false;
  /** The queue's own bookkeeping made `completeIn` fail, so a failure spends no attempt. */
  excused = false;
  /** Another attempt would meet the same failure, so a failure now is for good. */
  hopeless = false;
  /** The latest progress that the handler reported, as JSON, until it has been written. */
  progress: string | null = null;
  /** The latest write of progress, which the outcome must not overtake. */
  progressWrite: Promise<void> | undefined;

  /** Made on first use: most handlers never look, and it costs more than the rest of an attempt. */
  private controller: AbortController | undefined;

  constructor(
    readonly job: ClaimedJob,
    readonly policy: TaskPolicy,
    /** After this time the claim is too old to act on: the process may have been given up for dead. */
    readonly startBy: number,
  ) {}

  get block(): Block<Attempt> | undefined {
    return this.job.block as Block<Attempt> | undefined;
  }

  get maxAttempts(): number {
    return this.job.maxAttempts ?? this.policy.maxAttempts;
  }

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    if (this.abortReason) this.controller.abort(this.abortReason);
    return this.controller.signal;
  }

  /** Whether the job was taken out of this attempt's hands through no fault of its own. */
  get interrupted(): boolean {
    return this.abortReason !== undefined && !(this.abortReason instanceof JobTimeoutError);
  }

  abort(reason: Error): void {
    if (this.abortReason || this.phase === 'ended') return;
    this.abortReason = reason;
    this.controller?.abort(reason);
  }
}
