import { after } from '../support/deadline.js';
import { detached } from '../support/detached.js';
import { JobTimeoutError } from '../support/errors.js';
import type { AttemptService } from './attempts/attempt.service.js';
import type { Run } from './dispatch/dispatcher.js';
import { HandlerCall } from './handler-call.js';
import type { ActiveRun } from './liveness/occupancy.js';

/**
 * One place in the worker's concurrency, for as long as runs follow each other in it without a gap.
 * They share one timer, because setting one would cost a quick job as much as running it.
 */
export class Slot {
  private run: Run;
  private call: HandlerCall | undefined;
  private timerDueAt = Infinity;
  private cancelTimer: (() => void) | undefined;

  /** `nextAfter` is told of each run that ends. When it gives no other, `onVacant` is called. */
  constructor(
    first: Run,
    private readonly service: AttemptService,
    private readonly nextAfter: (ended: Run) => Run | undefined,
    private readonly onVacant: (last: Run) => void,
  ) {
    this.run = first;
  }

  start(): void {
    detached(this.callHandler);
  }

  describe(): ActiveRun {
    const { lane, attempts, startedAt } = this.run;
    const forMs = Math.round(performance.now() - startedAt);
    return { task: lane.policy.name, id: attempts[0].job.id, jobs: attempts.length, forMs };
  }

  abort(reason: Error): void {
    this.call?.abort(reason);
  }

  private readonly callHandler = (): void => {
    this.watchTime();
    this.call = new HandlerCall(this.run, this.service, this.onEnd);
    this.call.start();
  };

  private readonly onEnd = (): void => {
    const next = this.nextAfter(this.run);
    if (next) {
      this.run = next;
      return this.start();
    }
    this.cancelTimer?.();
    this.onVacant(this.run);
  };

  /** A timer that an earlier run has set will do, unless it would fire too late. */
  private watchTime(): void {
    const dueAt = timesOutAt(this.run);
    if (dueAt >= this.timerDueAt) return;
    this.cancelTimer?.();
    this.timerDueAt = dueAt;
    this.cancelTimer = after(Math.max(Math.ceil(dueAt - performance.now()), 1), () =>
      this.onTimer(),
    );
  }

  private onTimer(): void {
    this.timerDueAt = Infinity;
    if (performance.now() < timesOutAt(this.run)) return this.watchTime();
    const { timeoutMs } = this.run.lane.policy;
    this.abort(new JobTimeoutError(`The attempt timed out after ${timeoutMs} ms`));
  }
}

function timesOutAt({ lane, startedAt }: Run): number {
  return startedAt + (lane.policy.timeoutMs ?? Infinity);
}
