import { Subject, merge } from 'rxjs';
import type { Rules } from '../../controls/rules.js';
import { after, succeedsWithin } from '../../support/deadline.js';
import { detached } from '../../support/detached.js';
import { PgQueueError } from '../../support/errors.js';
import { when } from '../../support/when.js';
import type { ConsumedJob } from '../../tasks/job-context.js';
import type { TaskPolicy } from '../../tasks/task-policy.js';
import type { Attempt } from '../attempts/attempt.js';
import type { AttemptService } from '../attempts/attempt.service.js';
import { toConsumedJob } from '../attempts/job-contexts.js';
import type { Feed, Feeds } from '../claims/feed.js';
import type { Presence } from '../liveness/presence.js';
import { SUSPECT_CRASHES } from '../liveness/sql/rescue-jobs.js';

/** What a consumer takes, and how long it waits. */
export interface ConsumerPlan {
  policy: TaskPolicy;
  /** The part of it that holds against the options of a handler elsewhere. */
  overrides: TaskPolicy;
  size: number;
  idleMs: number | undefined;
  shutdownTimeoutMs: number;
}

/** One loop over `QueueService.consume`. It claims only when the loop asks for its next batch. */
export class Consumer {
  /** Emits when the consumer is told to stop, is out of patience, or has had a job settled. */
  private readonly changed$ = new Subject<void>();
  private attempts: Attempt[] = [];
  private claiming = false;
  private stopping: Promise<void> | undefined;

  constructor(
    private readonly plan: ConsumerPlan,
    private readonly feeds: Feeds,
    private readonly presence: Presence,
    private readonly rules: Rules,
    private readonly service: AttemptService,
  ) {}

  async *batches(): AsyncGenerator<ConsumedJob[], void> {
    if (this.stopping) return;
    await Promise.race([
      detached(() => this.presence.join(this, [this.plan.policy.name])),
      when(this.changed$, () => !!this.stopping),
    ]);
    if (this.stopping) return;
    const { policy, overrides } = this.plan;
    void detached(() => this.rules.declareConsumer(policy, overrides));
    const feed = detached(() => this.feeds.open());
    detached(() => feed.setPolicies([policy]));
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
      if (attempt.completesItself) this.service.succeed(attempt, undefined);
      else {
        attempt.abort(new PgQueueError('The job was given back, because its consumer moved on'));
        this.service.release(attempt);
      }
    }
    this.changed$.next();
  }

  private async drain(): Promise<void> {
    const isSettled = (): boolean =>
      !this.claiming && this.attempts.every(({ phase }) => phase === 'ended');
    await succeedsWithin(
      when(merge(this.changed$, this.service.recorded$), isSettled),
      this.plan.shutdownTimeoutMs,
    );
    this.releaseUnsettled();
    await this.presence.leave(this);
  }

  /** Gives jobs, none after the idle time, or undefined at the end. */
  private async nextBatch(feed: Feed): Promise<ConsumedJob[] | undefined> {
    let idle = false;
    const onIdle = (): void => {
      idle = true;
      this.changed$.next();
    };
    const cancelIdle = this.plan.idleMs === undefined ? undefined : after(this.plan.idleMs, onIdle);
    const mayHaveWork = (): boolean => feed.mayHaveWork(this.plan.policy.name);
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
    const { policy, size } = this.plan;
    this.claiming = true;
    const claim = await feed.claim(
      [{ policy, room: size, ahead: 0, concurrency: size, depth: 1 }],
      {
        limit: size,
        slots: size,
        aheadBytes: 0,
      },
    );
    this.attempts = await this.withOneSuspectAtMost(claim.attempts);
    this.claiming = false;
    if (this.stopping) return [];
    const opened = await this.service.open(this.attempts);
    // The loop's body is out of reach, so the span marks only the moment.
    if (opened.length > 0) await this.service.handOver(opened, () => undefined);
    return opened.map((open) => toConsumedJob(open, this.service));
  }

  /** Jobs that were there in two crashes are tried one at a time, to find which is the cause. */
  private async withOneSuspectAtMost(claimed: Attempt[]): Promise<Attempt[]> {
    const [suspect, ...others] = claimed.filter(({ job }) => job.crashes >= SUSPECT_CRASHES);
    if (!suspect) return claimed;
    for (const attempt of others) this.service.release(attempt);
    await this.service.chargeCrash(suspect);
    return claimed.filter(({ phase }) => phase === 'waiting');
  }
}
