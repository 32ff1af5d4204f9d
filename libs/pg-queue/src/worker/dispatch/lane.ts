import type { TaskHandler } from '../../tasks/task-handler.js';
import type { TaskPolicy } from '../../tasks/task-policy.js';
import type { Attempt } from '../attempts/attempt.js';
import type { Block } from '../attempts/block.js';
import { Pace } from './pace.js';

/** A claimed job that has not started in this time is given back, for another process to run. */
const MAX_WAIT_MS = 200;

/** Not by arrival, since a job that waited for a leased slot arrives after those of later claims. */
function startsBefore(a: Attempt, b: Attempt): boolean {
  return (b.job.priority - a.job.priority || a.claimedAt - b.claimedAt) < 0;
}

/** One task's share of the worker. A run is one call of its handler: one job, or one batch. */
export class Lane {
  readonly policy: TaskPolicy;
  /** The most runs at once, as the rules in force have it. */
  concurrency = 0;
  readonly pace = new Pace();
  /** Jobs in a full run. */
  readonly size: number;
  /** When it last got jobs, and last started a run. Lanes take turns by these. */
  claimedAt = 0;
  startedAt = 0;
  /** The jobs that wait in their blocks for a slot under a limit. */
  queued = 0;

  private waiting: Attempt[] = [];
  /** Those blocks, oldest first. */
  private readonly blocks = new Set<Block<Attempt>>();
  /** Its last batch found no slot and was given back, so the next one does not wait all over again. */
  private overdue = false;

  /** `runs` counts for the task, so it includes the runs of a handler that this one has replaced. */
  constructor(
    readonly handler: TaskHandler,
    readonly runs = { count: 0 },
  ) {
    this.policy = handler.policy;
    this.size = this.policy.batch?.size ?? 1;
  }

  get running(): number {
    return this.runs.count;
  }

  get waitingJobs(): number {
    return this.waiting.length + this.queued;
  }

  /** The priority of the job that would start next. */
  get priority(): number {
    return this.waiting[0].job.priority;
  }

  /** Runs that lack only a slot. A batch that is not full counts once it has waited long enough. */
  readyRuns(now: number): number {
    const runs = this.waiting.length / this.size;
    return Number.isInteger(runs) || now >= this.gatheredAt ? Math.ceil(runs) : Math.floor(runs);
  }

  /** When the passing of time next changes something for the waiting jobs. */
  nextDeadline(now: number): number {
    const [oldest] = this.blocks;
    const queueAt = oldest ? oldest.queue[0].claimedAt + MAX_WAIT_MS : Infinity;
    if (this.waiting.length === 0) return queueAt;
    return Math.min(
      queueAt,
      now < this.gatheredAt ? this.gatheredAt : this.gatheredAt + MAX_WAIT_MS,
    );
  }

  /** Adds a job behind all that are to start before it. */
  add(attempt: Attempt): void {
    let place = this.waiting.length;
    while (place > 0 && startsBefore(attempt, this.waiting[place - 1])) place--;
    // A batch keeps the order of arrival, since its oldest job decides when it leaves.
    if (place === this.waiting.length || this.policy.batch) this.waiting.push(attempt);
    else this.waiting.splice(place, 0, attempt);
  }

  /** Notes a job that waits in its block. */
  addQueued(block: Block<Attempt>): void {
    this.queued++;
    this.blocks.add(block);
  }

  /** Notes that a job of the block has got a slot. */
  leaveQueue(block: Block<Attempt>): void {
    this.queued--;
    if (block.queue.length === 0) this.blocks.delete(block);
  }

  takeRun(): Attempt[] {
    this.overdue = false;
    return this.size === 1 ? [this.waiting.shift() as Attempt] : this.waiting.splice(0, this.size);
  }

  /** Removes the jobs that have waited too long. With `Infinity` as the time, that is all of them. */
  takeStale(now: number): Attempt[] {
    const isStale = ({ claimedAt, startBy }: Attempt): boolean =>
      now >= claimedAt + this.gatherMs + MAX_WAIT_MS || now >= startBy;
    const stale = this.waiting.filter(isStale);
    for (const block of this.blocks) {
      if (!isStale(block.queue[0])) break;
      this.queued -= block.queue.length;
      stale.push(...block.queue.splice(0));
      this.blocks.delete(block);
    }
    if (stale.length === 0) return stale;
    this.waiting = this.waiting.filter((attempt) => !isStale(attempt));
    this.overdue = true;
    return stale;
  }

  private get gatherMs(): number {
    return this.overdue ? 0 : (this.policy.batch?.waitMs ?? 0);
  }

  private get gatheredAt(): number {
    return this.waiting[0].claimedAt + this.gatherMs;
  }
}
