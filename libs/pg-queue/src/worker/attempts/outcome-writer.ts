import { Injectable } from '@nestjs/common';
import { Subject } from 'rxjs';
import { Database } from '../../database/database.js';
import { isBadData } from '../../database/sql-errors.js';
import { numberArray } from '../../database/statement.js';
import { JobEvents } from '../../jobs/job-events.js';
import { completeJobs } from '../../jobs/sql/complete-jobs.js';
import { settleJobs } from '../../jobs/sql/settle-jobs.js';
import type { Outcome } from '../../jobs/sql/settle-jobs.js';
import { toStoredError } from '../../jobs/stored-error.js';
import { WakeUps } from '../../notifications/wake-ups.js';
import { Batcher } from '../../support/batcher.js';
import { OutageLog } from '../../support/outage-log.js';
import { Telemetry } from '../../telemetry/telemetry.js';
import type { Attempt } from './attempt.js';
import { HeldAttempts } from './held-attempts.js';
import { reportOutcome } from './report-outcome.js';

const MAX_UNWRITTEN = 3000;
const MAX_UNWRITTEN_BYTES = 32 * 1024 * 1024;

/** An outcome that is not written yet. It is a class for the same reason as `ClaimedJob`. */
class Entry {
  readonly bytes: number;
  tries = 0;

  constructor(
    readonly attempt: Attempt,
    public outcome: Outcome,
    readonly written: (() => void) | undefined,
  ) {
    this.bytes =
      attempt.job.bytes + (outcome.result?.length ?? 0) + (outcome.error?.stack?.length ?? 0);
  }
}

/** Writes outcomes in batches, and keeps trying for as long as this process holds their jobs. */
@Injectable()
export class OutcomeWriter {
  /** Emits after each batch, when there may be room to claim again. */
  readonly progressed$ = new Subject<void>();

  private readonly outage = new OutageLog('record the outcomes of jobs');
  private readonly completions = this.createBatcher((entries) => this.complete(entries));
  private readonly others = this.createBatcher((entries) => this.settle(entries));
  private unwritten = 0;
  private unwrittenBytes = 0;

  constructor(
    private readonly database: Database,
    private readonly held: HeldAttempts,
    private readonly events: JobEvents,
    private readonly wakeUps: WakeUps,
    private readonly telemetry: Telemetry,
  ) {}

  /** While this is so, nothing more is claimed, which bounds the memory that outcomes take. */
  get backlogged(): boolean {
    return this.unwritten > MAX_UNWRITTEN || this.unwrittenBytes > MAX_UNWRITTEN_BYTES;
  }

  /** Ends an attempt. Only its first outcome counts. */
  record(attempt: Attempt, outcome: Outcome, written?: () => void): void {
    if (attempt.phase === 'ended') return written?.();
    attempt.phase = 'ended';
    if (attempt.startedAt)
      this.telemetry.metrics?.ran(attempt.policy.name, performance.now() - attempt.startedAt);
    const entry = new Entry(attempt, outcome, written);
    this.unwritten++;
    this.unwrittenBytes += entry.bytes;
    // Only first claims, so that no batch has two attempts of one job.
    const isPlain =
      outcome.state === 'completed' &&
      !outcome.error &&
      !attempt.policy.limits &&
      attempt.job.claim === 1;
    const batcher = isPlain ? this.completions : this.others;
    if (attempt.progressWrite) void attempt.progressWrite.then(() => batcher.add(entry));
    else batcher.add(entry);
  }

  private createBatcher(write: (entries: Entry[]) => Promise<void>): Batcher<Entry> {
    return new Batcher(
      async (entries) => {
        await write(entries);
        this.progressed$.next();
      },
      { maxItems: 2000, maxBytes: 8 * 1024 * 1024, bytesOf: ({ bytes }) => bytes },
    );
  }

  private async complete(entries: Entry[]): Promise<void> {
    const rows = await this.database
      .run(completeJobs, {
        ids: numberArray(entries.map(({ attempt }) => attempt.job.id)),
        results: resultsById(entries),
        snapshots: this.events.wanted,
      })
      // The slower statement handles every failure.
      .catch(() => undefined);
    if (rows?.[0].count !== entries.length)
      return entries.forEach((entry) => this.others.add(entry));
    for (const entry of entries) {
      this.finish(entry);
      this.telemetry.metrics?.ended(entry.attempt.policy.name, 'completed');
    }
    for (const snapshot of rows[0].snapshots ?? []) this.events.emit('completed', snapshot);
  }

  private async settle(entries: Entry[]): Promise<void> {
    try {
      const rows = await this.database.run(settleJobs, {
        outcomes: JSON.stringify(
          entries.map(({ attempt: { job }, outcome }) => ({
            id: job.id,
            claim: job.claim,
            ...outcome,
          })),
        ),
        snapshots: this.events.wanted,
      });
      this.outage.succeeded();
      entries.forEach((entry, index) => {
        const { busy, state, snapshot } = rows[index];
        if (busy) return this.retry(entry);
        this.finish(entry);
        const { policy } = entry.attempt;
        if (state === 'pending' || policy.limits) this.wakeUps.announce(policy.name);
        const event = reportOutcome(entry.attempt, entry.outcome, state);
        if (!event) return;
        this.telemetry.metrics?.ended(policy.name, event);
        this.events.emit(event, snapshot);
      });
    } catch (error) {
      await this.recover(entries, error);
    }
  }

  private async recover(entries: Entry[], error: unknown): Promise<void> {
    if (isBadData(error) && entries.length > 1) {
      const half = Math.ceil(entries.length / 2);
      await this.settle(entries.slice(0, half));
      return this.settle(entries.slice(half));
    }
    if (isBadData(error)) {
      // Such as text that the database's encoding lacks. The outcome matters more than its details.
      const { name, message } = toStoredError(error);
      entries[0].outcome = {
        ...entries[0].outcome,
        result: null,
        error: { name, message: message.replace(/[^ -~]/g, '?') },
      };
    } else {
      this.outage.failed(error);
    }
    for (const entry of entries) this.retry(entry);
  }

  private retry(entry: Entry): void {
    if (!this.held.has(entry.attempt)) return this.finish(entry);
    // No jitter, so that the entries of one batch come back together.
    const delayMs = Math.min(25 * 2 ** entry.tries++, 1000);
    setTimeout(() => this.others.add(entry), delayMs).unref();
  }

  private finish({ attempt, bytes, written }: Entry): void {
    this.unwritten--;
    this.unwrittenBytes -= bytes;
    this.held.delete(attempt);
    written?.();
  }
}

/** The results as a JSON object, by job id. Null if there are none. */
function resultsById(entries: Entry[]): string | null {
  const members = entries
    .filter(({ outcome }) => outcome.result)
    .map(({ attempt, outcome }) => `"${attempt.job.id}":${outcome.result}`);
  return members.length > 0 ? `{${members.join(',')}}` : null;
}
