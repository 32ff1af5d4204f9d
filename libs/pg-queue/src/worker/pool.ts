import { Observable, Subject, filter, map, merge, mergeMap, of, startWith, tap } from 'rxjs';
import type { Subscription } from 'rxjs';
import type { Rules } from '../controls/rules.js';
import { succeedsWithin } from '../support/deadline.js';
import { detached } from '../support/detached.js';
import { PgQueueError } from '../support/errors.js';
import { logger } from '../support/outage-log.js';
import { when } from '../support/when.js';
import type { TaskHandler } from '../tasks/task-handler.js';
import type { AttemptService } from './attempts/attempt.service.js';
import type { Feed } from './claims/feed.js';
import { Dispatcher } from './dispatch/dispatcher.js';
import type { Run } from './dispatch/dispatcher.js';
import { planClaim } from './dispatch/plan-claim.js';
import type { Occupancy, Occupied } from './liveness/occupancy.js';
import { Slot } from './slot.js';

/** How long a worker that stops waits for a claim that is on its way, to give its jobs back. */
const LAST_CLAIM_MS = 2000;

/**
 * The slots of one pool, or the worker's own, and the pipeline from a wake-up to an outcome:
 *
 *     feed stirs, or a slot frees → plan → claim → dispatcher → slot → handler → outcome writer
 *
 * `mergeMap` would queue without bound, so neither stage is given anything that it cannot start:
 * a claim is planned only when none is in flight, and a run is emitted only when it has a slot.
 */
export class Pool implements Occupied {
  private readonly dispatcher: Dispatcher;
  /** Not a `Set`, for the reason given in `HeldAttempts`. */
  private readonly slots: Slot[] = [];
  private readonly claimed$ = new Subject<void>();
  private readonly vacated$ = new Subject<void>();
  private readonly ruleChanges: Subscription;
  private usableSlots = 0;
  private claiming = false;
  private stopping = false;

  /** `usableSlots$` caps the concurrency, so that no job's time runs while a thread is being replaced. */
  constructor(
    private readonly name: string | undefined,
    private readonly feed: Feed,
    private readonly rules: Rules,
    private readonly attempts: AttemptService,
    private readonly occupancy: Occupancy,
    usableSlots$: Observable<number> = of(Infinity),
  ) {
    occupancy.pools.add(this);
    const dispatcher = (this.dispatcher = new Dispatcher(attempts));
    this.ruleChanges = merge(
      rules.changed$,
      usableSlots$.pipe(tap((slots) => (this.usableSlots = slots))),
    ).subscribe(() => this.applyRules());

    dispatcher.runs$.pipe(mergeMap((run) => this.occupySlot(run))).subscribe();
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
  setHandlers(handlers: readonly TaskHandler[]): void {
    this.dispatcher.setHandlers(handlers);
    this.applyRules();
    this.feed.setPolicies(handlers.map(({ policy }) => policy));
  }

  /** Stops claiming, and lets running jobs finish. Those that take too long are given back. */
  async stop(timeoutMs: number): Promise<void> {
    this.stopping = true;
    this.ruleChanges.unsubscribe();
    this.feed.stop();
    this.dispatcher.stop();
    const lastClaim = succeedsWithin(
      when(this.claimed$, () => !this.claiming),
      LAST_CLAIM_MS,
    );
    const idle = when(this.vacated$, () => this.slots.length === 0);
    if (!(await succeedsWithin(idle, timeoutMs))) {
      logger.warn(
        `Aborting ${this.slots.length} running handlers at shutdownTimeout. Their jobs will run again.`,
      );
      for (const slot of this.slots) slot.abort(new PgQueueError('The worker is shutting down'));
      await idle;
    }
    this.occupancy.pools.delete(this);
    await lastClaim;
  }

  use(): ReturnType<Occupied['use']> {
    const runs = this.slots.map((slot) => slot.describe());
    return { name: this.name ?? null, slots: this.concurrency, runs };
  }

  private get concurrency(): number {
    return Math.min(this.rules.ofPool(this.name).concurrency, this.usableSlots);
  }

  private applyRules(): void {
    this.dispatcher.setConcurrency(this.concurrency, (policy) => {
      const { concurrency = Infinity, globalConcurrency = Infinity } = this.rules.ofTask(policy);
      return Math.min(concurrency, globalConcurrency);
    });
    this.feed.stirred$.next();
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
