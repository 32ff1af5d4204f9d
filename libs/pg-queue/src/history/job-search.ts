import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { MAX_ID } from '../jobs/job.js';
import { MAX_INTEGER } from '../support/checks.js';
import type { FilterParams } from './sql/job-filter.js';
import { PATHS } from './sql/search-jobs.js';
import type { View } from './sql/search-jobs.js';

/** A path that gets ahead takes no longer steps than this, so that others get the connection in between. */
const LONG_STEP_MS = 25;

/** Which page to find, and when to give up. */
export interface PageRequest {
  limit: number;
  before?: string;
  timeoutMs?: number;
}

/** Matches, newest first. */
export interface Page<Found> {
  found: Found[];
  /** Set if the time ran out: older jobs than this id were not looked at. */
  stoppedAt?: string;
}

/**
 * Finds the jobs that match a filter, newest first, in short steps.
 *
 * Which index is best depends on how the jobs are spread, which statistics tell poorly. So every path
 * that serves the filter gets an equal share of the time, and each goes on from the farthest point
 * that any has reached. A search then costs a small multiple of its best path.
 */
@Injectable()
export class JobSearch {
  constructor(private readonly database: Database) {}

  async page<Found extends { id: string }>(
    view: View<Found>,
    filter: FilterParams,
    { limit, before: start = String(MAX_ID), timeoutMs = Infinity }: PageRequest,
  ): Promise<Page<Found>> {
    const giveUpAt = performance.now() + timeoutMs;
    const runners = PATHS.filter((path) => path.serves(filter)).map((path) => ({
      path,
      reach: Math.max(2 * limit, path.firstReach ?? 0),
      spentMs: 0,
      quickestMs: Infinity,
    }));
    const found: Found[] = [];
    let before = start;
    do {
      const runner = runners.reduce((a, b) => (b.spentMs < a.spentMs ? b : a));
      const startedAt = performance.now();
      const [step] = await this.database.runAside(view.stepAlong(runner.path), {
        ...filter,
        before,
        reach: runner.reach,
        limit: limit - found.length,
      });
      found.push(...step.found);
      if (found.length === limit || step.reached === '0') return { found };
      const tookMs = performance.now() - startedAt;
      runner.spentMs += tookMs;
      // With thousands of lanes, even the shortest step takes a while.
      runner.quickestMs = Math.min(runner.quickestMs, tookMs);
      const isShort = tookMs < LONG_STEP_MS + runner.quickestMs;
      if (isShort || step.reached === before || runner.reach < 20_000)
        runner.reach = Math.min(4 * runner.reach, MAX_INTEGER);
      before = step.reached;
      // Never without progress, or a caller that goes on from `stoppedAt` would do so for ever.
    } while (performance.now() < giveUpAt || before === start);
    return { found, stoppedAt: before };
  }
}
