import type { Database } from '../../database/database.js';
import type { Limits } from '../../tasks/task-policy.js';
import { readClaim } from '../attempts/claimed-job.js';
import type { Budget, Demand, Hauls } from './demand.js';
import type { Claimant } from './sql/claim-jobs.js';
import { claimLimitedJobs } from './sql/claim-limited-jobs.js';
import { shortenStarts } from './sql/shorten-starts.js';
import { restAfter } from './task-scan.js';

/** How often to look again at starts that outlast the window, as an older release may go on making. */
const SHORTEN_EVERY_MS = 1000;

/** Claims for one task that has limits or groups, and remembers whose turn is next. */
export class LimitedClaims {
  mayHaveWork = true;

  private lastGroup = '';
  /** Times that the walk over the groups has started again since it last found a job. */
  private fruitlessWraps = 0;
  private ungroupedRestUntil = 0;
  /** When to fit the task's starts to this process's windows. A deploy may have shortened those. */
  private shortenAt = 0;
  private shortenedAt = 0;

  constructor(
    private readonly database: Database,
    private readonly limits: Limits,
  ) {}

  wake(): void {
    this.mayHaveWork = true;
    this.fruitlessWraps = 0;
  }

  async claim(
    claimant: Claimant,
    { policy, room, ahead }: Demand,
    { slots, aheadBytes }: Budget,
    startWithinMs: number,
  ): Promise<Hauls> {
    // In a task with groups, no index holds just the jobs without one. Where looking for them proves
    // slow, it is limited to about a tenth of the time.
    const ungrouped = !this.limits.grouped || performance.now() >= this.ungroupedRestUntil;
    if (performance.now() >= this.shortenAt) await this.shorten(policy.name, startWithinMs);
    this.mayHaveWork = false;
    const rows = await this.database.run(claimLimitedJobs, {
      ...claimant,
      ...this.limits,
      task: policy.name,
      room,
      after: this.lastGroup,
      ungrouped,
      startWithinMs,
      maxBytesAhead: slots > 0 && !ahead ? null : Math.floor(aheadBytes / room),
    });

    const now = performance.now();
    const { jobs, report } = readClaim(rows);
    const { raced, trimmed, wrapped, nextDueInMs } = report;
    if (ungrouped && wrapped) this.ungroupedRestUntil = now + restAfter(report.tookMs);
    if (!raced && !trimmed) this.lastGroup = report.reached ?? this.lastGroup;
    if (raced || trimmed || jobs.length > 0) this.wake();
    // A walk that is cut short has seen every group only when it has started again twice.
    else if (report.cutShort && (!wrapped || ++this.fruitlessWraps < 2)) this.mayHaveWork = true;
    const restMs = ungrouped ? Infinity : this.ungroupedRestUntil - now;
    if (this.outlastsWindows(report.windowEmptiesInMs, startWithinMs)) {
      this.shortenAt = this.shortenedAt + SHORTEN_EVERY_MS;
    }
    const shortenInMs = Math.max(0, this.shortenAt - now);
    const retryInMs = Math.min(report.windowOpensInMs ?? Infinity, restMs, shortenInMs);
    return {
      hauls: [{ policy, jobs, nextDueInMs, retryInMs: retryInMs === Infinity ? null : retryInMs }],
      trimmed,
    };
  }

  private outlastsWindows(expiresInMs: number | null, startWithinMs: number): boolean {
    const longestMs = Math.max(this.limits.windowMs ?? 0, this.limits.groupWindowMs ?? 0);
    return longestMs > 0 && (expiresInMs ?? 0) > longestMs + startWithinMs + SHORTEN_EVERY_MS;
  }

  private async shorten(task: string, startWithinMs: number): Promise<void> {
    const { windowMs, groupWindowMs } = this.limits;
    if (windowMs !== null || groupWindowMs !== null) {
      await this.database.runScan(shortenStarts, { task, windowMs, groupWindowMs, startWithinMs });
    }
    this.shortenedAt = performance.now();
    this.shortenAt = Infinity;
  }
}
