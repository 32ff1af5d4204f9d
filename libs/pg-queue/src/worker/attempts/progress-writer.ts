import { Injectable } from '@nestjs/common';
import { Database } from '../../database/database.js';
import { isBadData } from '../../database/sql-errors.js';
import { WakeUps } from '../../notifications/wake-ups.js';
import { Batcher } from '../../support/batcher.js';
import { backoffMs, pause } from '../../support/deadline.js';
import { writeHalving } from '../../support/halving.js';
import { OutageLog } from '../../support/outage-log.js';
import { reasonOf } from '../../support/text.js';
import type { Attempt } from './attempt.js';
import { idsAndClaims } from './held-attempts.js';
import { logTrouble } from './report-outcome.js';
import { saveProgress } from './sql/save-progress.js';

const MAX_TRIES = 8;

interface Entry {
  attempt: Attempt;
  json: string;
  written(): void;
}

/** Writes progress in batches. However often an attempt reports, only its latest value waits. */
@Injectable()
export class ProgressWriter {
  private readonly outage = new OutageLog('record the progress of jobs');
  private readonly waiting = new Map<Attempt, Entry>();
  private readonly warnedOf = new WeakSet<Attempt>();
  private readonly batcher = new Batcher<Entry>((entries) => this.write(entries), {
    maxItems: 1000,
    maxBytes: 4 * 1024 * 1024,
    bytesOf: ({ json }) => json.length,
  });

  constructor(
    private readonly database: Database,
    private readonly wakeUps: WakeUps,
  ) {}

  /** Never rejects: progress that cannot be written is no reason to fail a job. */
  async save(attempt: Attempt, json: string): Promise<void> {
    const waiting = this.waiting.get(attempt);
    if (waiting) waiting.json = json;
    else if (attempt.phase === 'running') {
      attempt.progressWrite = new Promise((written) => {
        const entry = { attempt, json, written };
        this.waiting.set(attempt, entry);
        this.batcher.add(entry);
      });
    }
    await attempt.progressWrite;
  }

  private async write(entries: Entry[]): Promise<void> {
    for (const { attempt } of entries) this.waiting.delete(attempt);
    await writeHalving(entries, (part) => this.store(part), {
      mayBeOneItem: isBadData,
      onFailure: ([{ attempt }], error) =>
        isBadData(error) ? this.warnOnce(attempt, error) : this.outage.failed(error),
    });
    for (const { written } of entries) written();
  }

  private warnOnce(attempt: Attempt, error: unknown): void {
    if (this.warnedOf.has(attempt)) return;
    this.warnedOf.add(attempt);
    logTrouble(attempt, 'reported progress that cannot be stored:', {
      level: 'warn',
      counted: 'lost reports of progress',
      cause: reasonOf(error),
    });
  }

  /** Another statement may have a job locked for a moment, so it is worth a few tries. */
  private async store(entries: Entry[], tries = 1): Promise<void> {
    const saved = await this.database.run(saveProgress, {
      ...idsAndClaims(entries.map(({ attempt }) => attempt)),
      values: entries.map(({ json }) => json),
    });
    this.outage.succeeded();
    const watchedById = new Map(saved.map(({ id, watched }) => [id, watched]));
    for (const { attempt } of entries) {
      const { id, followed } = attempt.job;
      if (followed || watchedById.get(id)) this.wakeUps.jobs.changed(id);
    }
    const missed = entries.filter(
      ({ attempt }) =>
        !watchedById.has(attempt.job.id) && !attempt.abortReason && !attempt.completesItself,
    );
    if (missed.length === 0 || tries === MAX_TRIES) return;
    await pause(backoffMs(tries, 5, 200));
    await this.store(missed, tries + 1);
  }
}
