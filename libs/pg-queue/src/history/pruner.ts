import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { FINAL_STATES } from '../jobs/job.js';
import { Retention } from '../jobs/retention.js';
import { pause } from '../support/deadline.js';
import { listRetentions } from './sql/list-retentions.js';
import type { TaskRetention } from './sql/list-retentions.js';
import { pruneJobs } from './sql/prune-jobs.js';
import type { Sweep } from './sql/prune-jobs.js';

const BATCH_SIZE = 2000;

/** Even with a retention of 0 a job stays this long, so that `waitFor` right after `enqueue` finds it. */
const MIN_RETENTION_MS = 1000;

/** A sweep from the oldest job steps over all that other tasks keep. It takes a fiftieth of the time at most. */
const REST_FACTOR = 50;

/** Where a sweep may resume, and until when. */
interface Bookmark {
  from: string;
  until: number;
}

/** Deletes finished jobs that are past their retention, in bounded batches. */
@Injectable()
export class Pruner {
  private bookmarks = new Map<string, Bookmark>();

  constructor(
    private readonly database: Database,
    private readonly retention: Retention,
  ) {}

  /** The time between sweeps if no task has a retention of its own. */
  get usualIntervalMs(): number {
    return intervalFor(this.plan([]));
  }

  /** Gives the time until the next sweep. */
  async sweep(signal: AbortSignal): Promise<number> {
    const sweeps = this.plan(await this.database.run(listRetentions, {}));
    const bookmarks = new Map<string, Bookmark>();
    for (const sweep of sweeps) {
      const key = JSON.stringify(sweep);
      const bookmark = await this.prune(sweep, this.bookmarks.get(key), signal);
      if (bookmark) bookmarks.set(key, bookmark);
    }
    this.bookmarks = bookmarks;
    return intervalFor(sweeps);
  }

  /** One sweep for each state and length of retention. */
  private plan(own: TaskRetention[]): Sweep[] {
    return FINAL_STATES.flatMap((state) => {
      const special = own.filter(({ retention }) => retention[state] !== undefined);
      const tasksKept = (time: unknown): string[] =>
        special.filter(({ retention }) => retention[state] === time).map(({ task }) => task);
      const lengths = [...new Set(special.map(({ retention }) => retention[state]))];
      return [
        {
          time: this.retention.times[state],
          tasks: special.map(({ task }) => task),
          listed: false,
        },
        ...lengths.map((time) => ({ time, tasks: tasksKept(time), listed: true })),
      ].flatMap(({ time, ...which }) =>
        typeof time === 'number'
          ? { state, retentionMs: Math.max(time, MIN_RETENTION_MS), ...which }
          : [],
      );
    });
  }

  private async prune(
    sweep: Sweep,
    bookmark: Bookmark | undefined,
    signal: AbortSignal,
  ): Promise<Bookmark | undefined> {
    const resumed = bookmark && performance.now() < bookmark.until ? bookmark : undefined;
    let from = resumed?.from ?? '-infinity';
    while (!signal.aborted) {
      const startedAt = performance.now();
      const [{ count, reached, resumeAt }] = await this.database.runScan(pruneJobs, {
        ...sweep,
        from,
        limit: BATCH_SIZE,
      });
      const tookMs = performance.now() - startedAt;
      if (count < BATCH_SIZE || reached === null)
        return { from: resumeAt, until: resumed?.until ?? startedAt + REST_FACTOR * tookMs };
      from = reached;
      // Rests as long as it worked, which leaves the database to claims half of the time.
      await pause(tookMs, signal);
    }
    return undefined;
  }
}

function intervalFor(sweeps: Sweep[]): number {
  const shortestMs = Math.min(...sweeps.map(({ retentionMs }) => retentionMs));
  return Math.min(Math.max(shortestMs / 10, 1000), 60_000);
}
