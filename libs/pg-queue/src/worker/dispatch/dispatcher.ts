import { Subject } from 'rxjs';
import { after } from '../../support/deadline.js';
import { setImmediate } from '../../support/real-timers.js';
import type { TaskHandler } from '../../tasks/task-handler.js';
import type { TaskPolicy } from '../../tasks/task-policy.js';
import type { Attempt } from '../attempts/attempt.js';
import type { AttemptService } from '../attempts/attempt.service.js';
import type { Block } from '../attempts/block.js';
import type { Claim } from '../claims/intake.js';
import { SUSPECT_CRASHES } from '../liveness/sql/rescue-jobs.js';
import { Lane } from './lane.js';
import { Pace } from './pace.js';
import type { Load } from './plan-claim.js';
import { Suspects } from './suspects.js';

/** Quick handlers chain through microtasks. After this long, sockets and timers get a turn. */
const SLICE_MS = 2;

/** One call of a handler. */
export interface Run {
  lane: Lane;
  attempts: Attempt[];
  suspect: boolean;
  startedAt: number;
}

/** Holds claimed jobs until a slot is free, starts the most urgent first, and gives back the rest. */
export class Dispatcher {
  /** Emits a run that has taken a free slot, so nothing queues downstream. */
  readonly runs$ = new Subject<Run>();
  /** Emits when there may be room for more jobs. */
  readonly roomMade$ = new Subject<void>();

  private lanes: Lane[] = [];
  private byPolicy = new Map<TaskPolicy, Lane>();
  /** The tasks that had runs when the handlers last changed. A new handler counts those as its own. */
  private readonly leftRunning = new Map<string, Lane['runs']>();
  /** The lanes in which jobs wait. */
  private readonly loaded = new Set<Lane>();
  private readonly pace = new Pace();
  private readonly suspects: Suspects;
  private concurrency = 0;
  private running = 0;
  private waitingBytes = 0;
  private sliceEndsAt: number | undefined;
  private cancelReview: (() => void) | undefined;
  private stopped = false;

  constructor(private readonly attempts: AttemptService) {
    this.suspects = new Suspects(attempts);
  }

  get load(): Load {
    const { lanes, concurrency, waitingBytes } = this;
    return {
      lanes,
      idleSlots: concurrency - this.running,
      ahead: this.pace.ahead(concurrency),
      waitingBytes,
    };
  }

  /** Handlers that stay keep their lanes. Of one that goes, only the running jobs go on. */
  setHandlers(handlers: readonly TaskHandler[]): void {
    const { leftRunning } = this;
    for (const { policy, runs } of this.lanes) leftRunning.set(policy.name, runs);
    for (const [task, { count }] of leftRunning) if (count === 0) leftRunning.delete(task);
    this.lanes = handlers.map(
      (handler) =>
        this.byPolicy.get(handler.policy) ??
        new Lane(handler, leftRunning.get(handler.policy.name)),
    );
    this.byPolicy = new Map(this.lanes.map((lane) => [lane.policy, lane]));
    for (const lane of this.loaded) {
      if (!this.byPolicy.has(lane.policy)) this.giveBackFrom(lane, Infinity);
    }
  }

  /** Applies the rules in force. Runs that are over a limit that has fallen go on. */
  setConcurrency(inAll: number, ofTask: (policy: TaskPolicy) => number): void {
    this.concurrency = inAll;
    for (const lane of this.lanes) lane.concurrency = Math.min(ofTask(lane.policy), inAll);
    if (this.loaded.size > 0) this.review();
  }

  accept({ attempts, trimmed }: Claim): void {
    // Asking for as much again would only lock rows that cannot be taken.
    if (trimmed) this.pace.reset();
    // Those in a queue go first, since giving a job back passes its slot on to one of them.
    const withSlots = attempts.filter(({ queued }) => !queued);
    if (withSlots.length < attempts.length) {
      for (const attempt of attempts)
        if (attempt.queued) this.awaitTurn(attempt, attempt.block as Block<Attempt>);
    }
    for (const attempt of withSlots) this.admit(attempt);
    if (this.stopped) this.giveBack(Infinity);
    else if (attempts.length === 0) this.roomMade$.next();
    else if (attempts.length <= this.concurrency) this.review();
    else {
      // The next claim leaves first, so that the database works while these jobs run.
      this.roomMade$.next();
      setImmediate(() => this.review());
    }
  }

  /** Ends a run, and gives the one that takes over its slot. Without one, the slot is free. */
  nextAfter(ended: Run): Run | undefined {
    const now = performance.now();
    this.finish(ended, now);
    return this.startRun(now);
  }

  /** Ends the run of a suspect, so that the next suspect may start. */
  endTrial(ended: Run): void {
    this.finish(ended, performance.now());
    this.suspects.trialOver();
    this.dispatch();
  }

  /** Gives back all that waits, and whatever a claim on its way still brings. */
  stop(): void {
    this.stopped = true;
    this.cancelReview?.();
    this.giveBack(Infinity);
  }

  /** Takes a job that lacks nothing but a slot of this process. */
  private admit(attempt: Attempt): void {
    const lane = this.byPolicy.get(attempt.policy);
    // Its handler went while the claim was on its way.
    if (!lane) return this.attempts.release(attempt);
    lane.claimedAt = Math.max(lane.claimedAt, attempt.claimedAt);
    if (attempt.job.crashes >= SUSPECT_CRASHES) return this.suspects.add(attempt);
    lane.add(attempt);
    this.loaded.add(lane);
    this.waitingBytes += attempt.job.bytes;
  }

  /** Takes a job that waits for a slot of its block. */
  private awaitTurn(attempt: Attempt, block: Block<Attempt>): void {
    const lane = this.byPolicy.get(attempt.policy);
    if (!lane) {
      block.queue.length = 0;
      return this.attempts.release(attempt);
    }
    lane.addQueued(block);
    this.loaded.add(lane);
    this.waitingBytes += attempt.job.bytes;
    block.onTurn ??= (next) => {
      next.queued = false;
      lane.leaveQueue(block);
      this.unload(lane, [next]);
      this.admit(next);
    };
  }

  /** Gives back what has waited too long, starts what can start, and sets a timer for the rest. */
  private review(): void {
    if (this.stopped) return;
    const now = performance.now();
    this.giveBack(now);
    this.dispatch();
    this.cancelReview?.();
    const deadline = Math.min(
      this.suspects.nextDeadline,
      ...[...this.loaded].map((lane) => lane.nextDeadline(now)),
    );
    if (deadline < Infinity) this.cancelReview = after(deadline - now, () => this.review());
    // While jobs wait, the next claim should be on its way. Otherwise the end of the slice will do.
    if (this.loaded.size > 0) this.roomMade$.next();
  }

  private giveBack(now: number): void {
    // Lanes first, or the slots of suspects would pass to jobs that are as stale.
    for (const lane of this.loaded) this.giveBackFrom(lane, now);
    this.suspects.giveBack(now);
  }

  private giveBackFrom(lane: Lane, now: number): void {
    const stale = lane.takeStale(now);
    if (stale.length === 0) return;
    lane.pace.reset();
    this.pace.reset();
    this.unload(lane, stale);
    for (const attempt of stale) this.attempts.release(attempt);
  }

  private dispatch(): void {
    for (let run; (run = this.startRun(performance.now()));) this.runs$.next(run);
  }

  /** Gives a free slot to the next run, if there are both and the slice has time left. */
  private startRun(now: number): Run | undefined {
    const sliceEndsAt = (this.sliceEndsAt ??= this.beginSlice(now));
    const run = this.running < this.concurrency && now < sliceEndsAt && this.nextRun(now);
    if (!run) return undefined;
    this.running++;
    run.lane.runs.count++;
    run.lane.startedAt = now;
    return run;
  }

  private finish({ lane, startedAt }: Run, now: number): void {
    this.running--;
    lane.runs.count--;
    lane.pace.record(now - startedAt);
    this.pace.record(now - startedAt);
  }

  /** Room is announced when the slice ends, so that runs which end together lead to one claim. */
  private beginSlice(now: number): number {
    // The process may have been frozen since the last slice, and its timers have not fired yet.
    this.giveBack(now);
    const endsAt = now + SLICE_MS;
    setImmediate(() => {
      const wasUsedUp = performance.now() >= endsAt;
      this.sliceEndsAt = undefined;
      if (wasUsedUp) this.review();
      else this.roomMade$.next();
    });
    return endsAt;
  }

  private nextRun(now: number): Run | undefined {
    const suspect = this.suspects.takeNext(this.hasOwnSlot);
    if (suspect)
      return { lane: this.laneOf(suspect), attempts: [suspect], suspect: true, startedAt: now };
    let best: Lane | undefined;
    for (const lane of this.loaded) {
      if (lane.running >= lane.concurrency || lane.readyRuns(now) === 0) continue;
      if (
        !best ||
        (best.priority - lane.priority ||
          lane.running - best.running ||
          lane.startedAt - best.startedAt) < 0
      )
        best = lane;
    }
    if (!best) return undefined;
    const attempts = best.takeRun();
    this.unload(best, attempts);
    return { lane: best, attempts, suspect: false, startedAt: now };
  }

  private unload(lane: Lane, attempts: readonly Attempt[]): void {
    for (const { job } of attempts) this.waitingBytes -= job.bytes;
    if (lane.waitingJobs === 0) this.loaded.delete(lane);
  }

  private readonly hasOwnSlot = (attempt: Attempt): boolean => {
    const lane = this.byPolicy.get(attempt.policy);
    return lane !== undefined && lane.running < lane.concurrency;
  };

  private laneOf({ policy }: Attempt): Lane {
    return this.byPolicy.get(policy) as Lane;
  }
}
