import { now } from '../clock.js';

// Covers the batches of outcomes that a queue may still be writing when its last handler returns.
const RECENT_IDS = 500;
const MAX_COUNT = 255;

/** What one worker ran. */
export interface LedgerEntries {
  /** How often each job ran, by the number in its payload. */
  counts: Uint8Array;
  /** Runs of jobs that the case did not mean to be run. */
  strays: number;
}

/** How far a worker has come. */
export interface Progress {
  started: number;
  ran: number;
  /** When its first handler started, or `Infinity` before that. */
  firstStartAt: number;
  /** The ids of the jobs that it ran last. */
  recentIds: string[];
}

/** Counts handler runs in a fixed amount of memory, at a cost of a few writes a job. */
export class Ledger {
  readonly entries: LedgerEntries;
  readonly progress: Progress = { started: 0, ran: 0, firstStartAt: Infinity, recentIds: [] };
  private waiter?: { count: number; resolve: () => void };

  constructor(jobs: number) {
    this.entries = { counts: new Uint8Array(jobs), strays: 0 };
  }

  /** Notes that a handler is starting. */
  start(): void {
    this.progress.started++;
    if (this.progress.firstStartAt === Infinity) this.progress.firstStartAt = now();
  }

  /** Notes that the handler of job `n` has done its work. */
  finish(n: number, id: string): void {
    const count = this.entries.counts[n];
    if (count === undefined) this.entries.strays++;
    else this.entries.counts[n] = Math.min(count + 1, MAX_COUNT);

    this.progress.recentIds[this.progress.ran++ % RECENT_IDS] = id;
    if (this.progress.ran === this.waiter?.count) this.waiter.resolve();
  }

  /** Resolves once `count` handlers have finished. */
  async reach(count: number): Promise<void> {
    if (this.progress.ran >= count) return;
    await new Promise<void>((resolve) => (this.waiter = { count, resolve }));
  }
}

/** Throws unless the workers together ran all but `left` of `jobs` jobs once, and nothing else. */
export function assertRanOnce(jobs: number, ledgers: readonly LedgerEntries[], left = 0): void {
  let missing = 0;
  let repeated = 0;
  for (let n = 0; n < jobs; n++) {
    const runs = ledgers.reduce((total, { counts }) => total + (counts[n] ?? 0), 0);
    if (runs === 0) missing++;
    if (runs > 1) repeated++;
  }
  const strays = ledgers.reduce((total, ledger) => total + ledger.strays, 0);
  if (missing !== left || repeated + strays > 0) {
    throw new Error(
      `Of ${jobs} jobs, with ${left} left in the queue, ${missing} never ran and ${repeated} ran more than once; ` +
        `${strays} other jobs ran that should not have`,
    );
  }
}
