import type { Position } from './sql/claim-jobs.js';

/** Without a wake-up, a scan returns to the start this often, for jobs whose wake-up was lost. */
const RESCAN_INTERVAL_MS = 100;

/** A claim from the start that takes no longer than this is not worth avoiding. */
const CHEAP_MS = 10;
const LONGEST_REST_MS = 2000;

/** How long to avoid a search that took this long, so that it takes about a tenth of the time. */
function restAfter(tookMs: number): number {
  return Math.min((tookMs - CHEAP_MS) * 10, LONGEST_REST_MS);
}

/**
 * Where the next claim of a task resumes.
 *
 * Finished jobs stay in the index until vacuum removes them, and an old snapshot anywhere in the
 * database prevents that. So claims go on from the last job taken. Late commits, retries and urgent
 * jobs land behind that position, so a scan returns to the start as often as it can afford to:
 * for about a tenth of its time at most.
 */
export class TaskScan {
  private position: Position | undefined;
  /** Whether jobs may have appeared since the scan last left the start. */
  private woken = true;
  private rescannedAt = 0;
  private lastTookMs = 0;
  private restMs = 0;

  get mayHaveWork(): boolean {
    return this.woken || this.position !== undefined;
  }

  wake(): void {
    this.woken = true;
  }

  /** Gives the position for a claim that is being sent, or undefined for the start. */
  begin(now: number): Position | undefined {
    const restMs = this.woken ? this.restMs : Math.max(this.restMs, RESCAN_INTERVAL_MS);
    if (now - this.rescannedAt >= restMs) this.position = undefined;
    if (!this.position) this.woken = false;
    return this.position;
  }

  /** Notes how long a claim from the start took. */
  rescanned(now: number, tookMs: number): void {
    this.rescannedAt = now;
    // One slow claim proves nothing: it may have had to connect, or to plan.
    this.restMs = restAfter(Math.min(tookMs, this.lastTookMs));
    this.lastTookMs = tookMs;
  }

  /** There may be more after this position. */
  advance(position: Position): void {
    this.position = position;
  }

  /** The claim did not get to this task, so what it knew before still holds. */
  repeat(): void {
    if (!this.position) this.woken = true;
  }

  /** There is nothing after the position. */
  finish(): void {
    this.position = undefined;
  }
}
