import { Injectable } from '@nestjs/common';
import { Subject } from 'rxjs';
import type { Scope } from '../../controls/target.js';
import { Database } from '../../database/database.js';
import { gaveWayToLock, isBadData } from '../../database/sql-errors.js';
import { numberArray } from '../../database/statement.js';
import { JobEvents } from '../../jobs/job-events.js';
import { SIGNALS_WRITTEN } from '../../jobs/job.js';
import type { JobState } from '../../jobs/job.js';
import { WakeUps } from '../../notifications/wake-ups.js';
import { Batcher } from '../../support/batcher.js';
import { writeHalving } from '../../support/halving.js';
import { OutageLog } from '../../support/outage-log.js';
import { setTimeout } from '../../support/real-timers.js';
import { Telemetry } from '../../telemetry/telemetry.js';
import type { Attempt } from './attempt.js';
import { announceRoom } from './block.js';
import type { RowName } from './block.js';
import { HeldAttempts } from './held-attempts.js';
import { plainerOutcome } from './plainer-outcome.js';
import { reportOutcome } from './report-outcome.js';
import { completeChildren, completeJobs } from './sql/complete-jobs.js';
import { THIS_PROCESS } from './sql/fragments.js';
import { settleJobs } from './sql/settle-jobs.js';
import type { Outcome } from './sql/settle-jobs.js';
import { StartWriter } from './start-writer.js';

const MAX_UNWRITTEN = 3000;
const MAX_UNWRITTEN_BYTES = 32 * 1024 * 1024;

/** An outcome that is not written yet. It is a class for the same reason as `ClaimedJob`. */
class Entry {
  readonly bytes: number;
  /** How long user code had the job. Kept only for metrics. */
  readonly ranMs: number | undefined;
  tries = 0;

  constructor(
    readonly attempt: Attempt,
    public outcome: Outcome,
    readonly written: (() => void) | undefined,
    /** The leased slot that goes back with it. */
    readonly slot: RowName | undefined,
  ) {
    this.ranMs = attempt.startedAt && performance.now() - attempt.startedAt;
    this.bytes =
      attempt.job.bytes + (outcome.result?.length ?? 0) + (outcome.error?.stack?.length ?? 0);
  }
}

/** Writes outcomes in batches, and keeps trying for as long as this process holds their jobs. */
@Injectable()
export class OutcomeWriter {
  /** Emits after each batch, when there may be room to claim again. */
  readonly progressed$ = new Subject<void>();
  /** Emits the task and group of each slot that has been given back. */
  readonly slotFreed$ = new Subject<Scope>();

  private readonly outage = new OutageLog('record the outcomes of jobs');
  private readonly completions = this.createBatcher((entries) => this.complete(entries));
  private readonly others = this.createBatcher((entries) =>
    writeHalving(entries, (part) => this.settle(part), {
      mayBeOneItem: (error) => isBadData(error) || (gaveWayToLock(error) && entries.some(hasKey)),
      onFailure: (part, error) => this.recover(part, error),
    }),
  );
  private unwritten = 0;
  private unwrittenBytes = 0;

  constructor(
    private readonly database: Database,
    private readonly held: HeldAttempts,
    private readonly starts: StartWriter,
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
    this.starts.confirm(attempt, false);
    const slot = attempt.queued ? undefined : attempt.block?.passSlot();
    const entry = new Entry(attempt, outcome, written, slot);
    this.unwritten++;
    this.unwrittenBytes += entry.bytes;
    // Only first claims, so that no batch has two attempts of one job.
    const isPlain =
      outcome.state === 'completed' &&
      !outcome.error &&
      !slot &&
      !attempt.job.followed &&
      attempt.job.claim === 1;
    const batcher = isPlain ? this.completions : this.others;
    if (attempt.progressWrite) void attempt.progressWrite.then(() => batcher.add(entry));
    else batcher.add(entry);
  }

  private createBatcher(write: (entries: Entry[]) => Promise<void>): Batcher<Entry> {
    return new Batcher(
      async (entries) => {
        await write(entries);
        if (entries.some(hasParent)) this.wakeUps.announceHere(SIGNALS_WRITTEN);
        this.progressed$.next();
      },
      { maxItems: 2000, maxBytes: 8 * 1024 * 1024, bytesOf: ({ bytes }) => bytes },
    );
  }

  private async complete(entries: Entry[]): Promise<void> {
    const rows = await this.database
      .run(entries.some(hasParent) ? completeChildren : completeJobs, {
        ids: numberArray(entries.map(({ attempt }) => attempt.job.id)),
        results: resultsById(entries),
        snapshots: this.events.wanted,
        process: THIS_PROCESS,
      })
      // The slower statement handles every failure.
      .catch(() => undefined);
    for (const id of rows?.[0].watched ?? []) this.wakeUps.jobs.changed(id);
    if (rows?.[0].count !== entries.length)
      return entries.forEach((entry) => this.others.add(entry));
    for (const entry of entries) {
      this.finish(entry, 'completed');
      this.telemetry.metrics?.ended(entry.attempt.policy.name, 'completed');
    }
    for (const snapshot of rows[0].snapshots ?? []) this.events.emit('completed', snapshot);
  }

  private async settle(entries: Entry[]): Promise<void> {
    const rows = await this.database.run(settleJobs, {
      outcomes: JSON.stringify(
        entries.map(({ attempt: { job, policy }, outcome, slot }) => ({
          id: job.id,
          claim: job.claim,
          followed: job.followed,
          slotId: slot?.id,
          slotClaim: slot?.claim,
          onFailure: outcome.state === 'failed' ? policy.onFailure : undefined,
          ...outcome,
        })),
      ),
      snapshots: this.events.wanted,
      process: THIS_PROCESS,
    });
    this.outage.succeeded();
    entries.forEach((entry, index) => {
      const { busy, state, snapshot, watched } = rows[index];
      if (busy) return this.retry(entry);
      this.finish(entry, state);
      const { job, policy } = entry.attempt;
      if (watched) this.wakeUps.jobs.changed(job.id);
      if (state === 'pending') this.wakeUps.announce(policy.name);
      if (state === 'failed' && policy.onFailure) this.wakeUps.announce(policy.onFailure);
      if (entry.slot && job.block) {
        this.slotFreed$.next(job.block);
        announceRoom(this.wakeUps, job.block);
      }
      const event = reportOutcome(entry.attempt, entry.outcome, state);
      if (!event) return;
      this.telemetry.metrics?.ended(
        policy.name,
        entry.outcome.phase === 'waiting' ? 'waiting' : event,
      );
      this.events.emit(event, snapshot);
    });
  }

  private recover(entries: Entry[], error: unknown): void {
    const [first] = entries;
    if (hasKey(first) && (isBadData(error) || gaveWayToLock(error))) first.outcome.key = undefined;
    else if (isBadData(error)) first.outcome = plainerOutcome(first.outcome, error);
    else this.outage.failed(error);
    for (const entry of entries) this.retry(entry);
  }

  private retry(entry: Entry): void {
    if (!this.held.has(entry.attempt)) return this.finish(entry, null);
    // No jitter, so that the entries of one batch come back together.
    const delayMs = Math.min(25 * 2 ** entry.tries++, 1000);
    setTimeout(() => this.others.add(entry), delayMs).unref();
  }

  private finish({ attempt, outcome, bytes, ranMs, written }: Entry, state: JobState | null): void {
    if (attempt.job.followed) this.wakeUps.jobs.changed(attempt.job.id);
    if (ranMs !== undefined) {
      // Only the state tells whether a handler's own transaction committed.
      const error = state === 'completed' ? undefined : (outcome.error ?? attempt.abortReason);
      this.telemetry.metrics?.ran(attempt.policy.name, ranMs, error?.name);
    }
    this.unwritten--;
    this.unwrittenBytes -= bytes;
    this.held.delete(attempt);
    written?.();
  }
}

function hasParent({ attempt }: Entry): boolean {
  return attempt.job.hasParent;
}

function hasKey({ outcome }: Entry): boolean {
  return outcome.key !== undefined;
}

/** The results as a JSON object, by job id. Null if there are none. */
function resultsById(entries: Entry[]): string | null {
  const members = entries
    .filter(({ outcome }) => outcome.result)
    .map(({ attempt, outcome }) => `"${attempt.job.id}":${outcome.result}`);
  return members.length > 0 ? `{${members.join(',')}}` : null;
}
