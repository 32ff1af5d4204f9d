import { poolWakeUp } from '../../controls/target.js';
import type { Scope } from '../../controls/target.js';
import type { WakeUps } from '../../notifications/wake-ups.js';

/** A row of `slots` or `start_counts` is named after one claim of one job. */
export interface RowName {
  id: string;
  claim: number;
}

/**
 * The jobs that one claim took from a task or group with limits. They run through the slots that it
 * leased, and each slot is given back with the outcome of the last job to use it. So a lease lasts only
 * as long as its jobs, and a dead process's slots return with them.
 */
export class Block<Job> implements Scope {
  /** The jobs that have no slot yet. */
  readonly queue: Job[] = [];
  /** Called when one of those gets a slot. */
  onTurn: ((job: Job) => void) | undefined;
  /** For the rate limits: the jobs that have started, and those that may yet. */
  started = 0;
  unstarted = 0;

  private inUse = 0;

  /** `leased` is empty where only a rate is limited. `counted` names the row of its starts, if it has one. */
  constructor(
    readonly task: string,
    readonly group: string,
    readonly pool: string | undefined,
    readonly leased: readonly RowName[],
    readonly counted: RowName | undefined,
  ) {}

  /** Adds a job, and tells whether it has to wait in the queue. */
  join(job: Job): boolean {
    this.unstarted++;
    if (this.leased.length === 0) return false;
    if (this.inUse === this.leased.length) return this.queue.push(job) > 0;
    this.inUse++;
    return false;
  }

  /** Passes on the slot of a job that has ended, or gives it if no other job needs it. */
  passSlot(): RowName | undefined {
    if (this.leased.length === 0) return undefined;
    const next = this.queue.shift();
    if (next === undefined) return this.leased[--this.inUse];
    this.onTurn?.(next);
    return undefined;
  }
}

/** Wakes the workers that may be waiting for room under a block's limits. */
export function announceRoom(
  wakeUps: WakeUps,
  { task, pool }: { task: string; pool: string | undefined },
): void {
  wakeUps.announce(task);
  if (pool !== undefined) wakeUps.announce(poolWakeUp(pool));
}
