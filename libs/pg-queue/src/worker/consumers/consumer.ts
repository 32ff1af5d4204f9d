import { Subject, merge } from 'rxjs';
import { PgQueueError } from '../../support/errors.js';
import { SUSPECT_CRASHES } from '../liveness/sql/rescue-jobs.js';
import { after, succeedsWithin } from '../../support/deadline.js';
import { detached } from '../../support/detached.js';
import { when } from '../../support/when.js';
import type { ConsumedJob } from '../../tasks/job-context.js';
import type { TaskPolicy } from '../../tasks/task-policy.js';
import type { Attempt } from '../attempts/attempt.js';
import { toConsumedJob } from '../attempts/job-contexts.js';
import { Feed } from '../claims/feed.js';
import type { WorkerTools } from '../worker-tools.js';

/** One loop over `QueueService.consume`. It claims only when the loop asks for its next batch. */
export class Consumer {
  /** Emits when the consumer is told to stop, is out of patience, or has had a job settled. */
  private readonly changed$ = new Subject<void>();
  private attempts: Attempt[] = [];
  private claiming = false;
  private stopping: Promise<void> | undefined;

  constructor(
    private readonly tools: WorkerTools,
    private readonly policy: TaskPolicy,
    private readonly size: number,
    private readonly idleMs: number | undefined,
  ) {}

  async *batches(): AsyncGenerator<ConsumedJob[], void> {
    if (this.stopping) return;
    await Promise.race([
      detached(() => this.tools.presence.join(this, [this.policy.name])),
      when(this.changed$, () => !!this.stopping),
    ]);
    if (this.stopping) return;
    const feed = detached(() => new Feed(this.tools, [this.policy]));
    try {
      for (let jobs; (jobs = await this.nextBatch(feed)); this.releaseUnsettled()) yield jobs;
    } finally {
      feed.stop();
      this.releaseUnsettled();
    }
  }

  /** Takes no more jobs. Those that the loop has get `shutdownTimeout` to be settled. */
  stop(): Promise<void> {
    this.stopping ??= Promise.resolve().then(() => this.drain());
    this.changed$.next();
    return this.stopping;
  }

  /** Gives back the jobs that the loop has neither completed nor failed. */
  releaseUnsettled(): void {
    for (const attempt of this.attempts.splice(0)) {
      if (attempt.phase === 'ended') continue;
      // As with a handler that returns, its own transaction decides.
      if (attempt.completesItself) this.tools.attempts.succeed(attempt, undefined);
      else {
        attempt.abort(new PgQueueError('The job was given back, because its consumer moved on'));
        this.tools.attempts.release(attempt);
      }
    }
    this.changed$.next();
  }

  private async drain(): Promise<void> {
    const { outcomes, presence, settings } = this.tools;
    const isSettled = (): boolean =>
      !this.claiming && this.attempts.every(({ phase }) => phase === 'ended');
    await succeedsWithin(
      when(merge(this.changed$, outcomes.progressed$), isSettled),
      settings.worker.shutdownTimeoutMs,
    );
    this.releaseUnsettled();
    await presence.leave(this);
  }

  /** Gives jobs, none after the idle time, or undefined at the end. */
  private async nextBatch(feed: Feed): Promise<ConsumedJob[] | undefined> {
    let idle = false;
    const onIdle = (): void => {
      idle = true;
      this.changed$.next();
    };
    const cancelIdle = this.idleMs === undefined ? undefined : after(this.idleMs, onIdle);
    const mayHaveWork = (): boolean => feed.mayHaveWork(this.policy.name);
    try {
      while (!this.stopping) {
        const jobs = mayHaveWork() ? await this.claim(feed) : [];
        if (this.stopping) break;
        if (jobs.length > 0 || idle) return jobs;
        await when(
          merge(feed.stirred$, this.changed$),
          () => idle || !!this.stopping || mayHaveWork(),
        );
      }
      return undefined;
    } finally {
      cancelIdle?.();
    }
  }

  private async claim(feed: Feed): Promise<ConsumedJob[]> {
    const { policy, size, tools } = this;
    this.claiming = true;
    const claim = await feed.claim([{ policy, room: size, ahead: 0 }], {
      limit: size,
      slots: size,
      idleSlots: size,
      aheadBytes: 0,
    });
    this.attempts = await this.withOneSuspectAtMost(claim.attempts);
    this.claiming = false;
    if (this.stopping) return [];
    const opened = await tools.attempts.open(this.attempts);
    // The loop's body is out of reach, so the span marks only the moment.
    if (opened.length > 0) await tools.attempts.handOver(opened, () => undefined);
    return opened.map((open) => toConsumedJob(open, tools.attempts));
  }

  /** Jobs that were there in two crashes are tried one at a time, to find which is the cause. */
  private async withOneSuspectAtMost(claimed: Attempt[]): Promise<Attempt[]> {
    const [suspect, ...others] = claimed.filter(({ job }) => job.crashes >= SUSPECT_CRASHES);
    if (!suspect) return claimed;
    for (const attempt of others) this.tools.attempts.release(attempt);
    await this.tools.attempts.chargeCrash(suspect);
    return claimed.filter(({ phase }) => phase === 'waiting');
  }
}
