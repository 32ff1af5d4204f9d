import { Injectable } from '@nestjs/common';
import { Observable, Subject, filter, map, merge, mergeMap, startWith, tap } from 'rxjs';
import { succeedsWithin } from '../support/deadline.js';
import { detached } from '../support/detached.js';
import { PgQueueError } from '../support/errors.js';
import { logger } from '../support/outage-log.js';
import { when } from '../support/when.js';
import type { TaskHandler } from '../tasks/task-handler.js';
import { AttemptService } from './attempts/attempt.service.js';
import { Feed, Feeds } from './claims/feed.js';
import { Dispatcher } from './dispatch/dispatcher.js';
import type { Run } from './dispatch/dispatcher.js';
import { planClaim } from './dispatch/plan-claim.js';
import { Presence } from './liveness/presence.js';
import { WorkerSettings } from './options/worker.options.js';
import { Slot } from './slot.js';

/** How long a worker that stops waits for a claim that is on its way, to give its jobs back. */
const LAST_CLAIM_MS = 2000;

/**
 * The pipeline, from a wake-up to an outcome:
 *
 *     feed stirs, or a slot frees → plan → claim → dispatcher → slot → handler → outcome writer
 *
 * `mergeMap` would queue without bound, so neither stage is given anything that it cannot start:
 * a claim is planned only when none is in flight, and a run is emitted only when it has a slot.
 */
export class Worker {
  private readonly dispatcher: Dispatcher;
  /** Not a `Set`, for the reason given in `HeldAttempts`. */
  private readonly slots: Slot[] = [];
  private readonly claimed$ = new Subject<void>();
  private readonly vacated$ = new Subject<void>();
  private claiming = false;
  private stopping = false;

  constructor(
    private readonly settings: WorkerSettings,
    private readonly feed: Feed,
    private readonly presence: Presence,
    private readonly attempts: AttemptService,
  ) {
    const { concurrency } = settings;
    const dispatcher = (this.dispatcher = new Dispatcher(concurrency, attempts));

    dispatcher.runs$.pipe(mergeMap((run) => this.occupySlot(run), concurrency)).subscribe();
    merge(feed.stirred$, dispatcher.roomMade$)
      .pipe(
        startWith(undefined),
        filter(() => !this.claiming && !this.stopping),
        map(() => planClaim(dispatcher.load, (task) => feed.mayHaveWork(task))),
        filter((plan) => plan !== undefined),
        tap(() => (this.claiming = true)),
        mergeMap(({ demands, budget }) => detached(() => feed.claim(demands, budget)), 1),
      )
      .subscribe((claim) => {
        this.claiming = false;
        dispatcher.accept(claim);
        this.claimed$.next();
      });
  }

  /** Changes which tasks it runs, without disturbing the jobs that are running. */
  async setHandlers(handlers: readonly TaskHandler[]): Promise<void> {
    await this.presence.join(
      this,
      handlers.map(({ policy }) => policy.name),
    );
    this.dispatcher.setHandlers(handlers);
    this.feed.setPolicies(handlers.map(({ policy }) => policy));
  }

  /** Stops claiming, and lets running jobs finish. Those that take too long are given back. */
  async stop(): Promise<void> {
    this.stopping = true;
    this.feed.stop();
    this.dispatcher.stop();
    const lastClaim = succeedsWithin(
      when(this.claimed$, () => !this.claiming),
      LAST_CLAIM_MS,
    );
    const idle = when(this.vacated$, () => this.slots.length === 0);
    if (!(await succeedsWithin(idle, this.settings.shutdownTimeoutMs))) {
      logger.warn(
        `Aborting ${this.slots.length} running handlers at shutdownTimeout. Their jobs will run again.`,
      );
      for (const slot of this.slots) slot.abort(new PgQueueError('The worker is shutting down'));
      await idle;
    }
    await lastClaim;
    await this.presence.leave(this);
  }

  private occupySlot(first: Run): Observable<never> {
    return new Observable((subscriber) => {
      const slot = new Slot(
        first,
        this.attempts,
        (ended) => (ended.suspect ? undefined : this.dispatcher.nextAfter(ended)),
        (last) => {
          this.slots.splice(this.slots.indexOf(slot), 1);
          subscriber.complete();
          if (last.suspect) void this.acquit(last);
          if (this.stopping) this.vacated$.next();
        },
      );
      this.slots.push(slot);
      slot.start();
    });
  }

  /** Until its outcome is written, a suspect would be blamed for a crash that the next one causes. */
  private async acquit(run: Run): Promise<void> {
    await this.attempts.whenRecorded(run.attempts[0]);
    this.dispatcher.endTrial(run);
  }
}

/** Starts workers: the app's own, and those of `QueueTester`. */
@Injectable()
export class Workers {
  constructor(
    private readonly settings: WorkerSettings,
    private readonly feeds: Feeds,
    private readonly presence: Presence,
    private readonly attempts: AttemptService,
  ) {}

  async start(handlers: readonly TaskHandler[]): Promise<Worker> {
    const worker = new Worker(this.settings, this.feeds.open([]), this.presence, this.attempts);
    try {
      await worker.setHandlers(handlers);
      return worker;
    } catch (error) {
      await worker.stop();
      throw error;
    }
  }
}
