import { Injectable } from '@nestjs/common';
import type { Observable } from 'rxjs';
import { Database } from '../../database/database.js';
import { PayloadCodec } from '../../jobs/codec/payload-codec.js';
import { JobEvents } from '../../jobs/job-events.js';
import { toStoredError } from '../../jobs/stored-error.js';
import { InvalidPayloadError } from '../../support/errors.js';
import { when } from '../../support/when.js';
import { validatePayload } from '../../tasks/validate-payload.js';
import { Telemetry } from '../../telemetry/telemetry.js';
import type { Transaction } from '../../transactions/transaction.js';
import type { Attempt } from './attempt.js';
import { HeldAttempts } from './held-attempts.js';
import { OutcomeWriter } from './outcome-writer.js';
import { failed, released, succeeded } from './outcomes.js';
import { ProgressWriter } from './progress-writer.js';
import { chargeCrash } from './sql/charge-crash.js';
import type { Outcome, Suspension } from './sql/settle-jobs.js';
import { StartWriter } from './start-writer.js';
import { TransactionalCompletion } from './transactional-completion.js';

/** An attempt that is ready for user code, with its decoded values. */
export interface OpenAttempt {
  attempt: Attempt;
  payload: unknown;
  metadata: Record<string, unknown>;
}

/** All that can happen to a claimed job, whether a handler or a pull consumer has it. */
@Injectable()
export class AttemptService {
  constructor(
    private readonly database: Database,
    private readonly codec: PayloadCodec,
    private readonly events: JobEvents,
    private readonly held: HeldAttempts,
    private readonly outcomes: OutcomeWriter,
    private readonly progress: ProgressWriter,
    private readonly starts: StartWriter,
    private readonly completion: TransactionalCompletion,
    private readonly telemetry: Telemetry,
  ) {}

  /**
   * Starts attempts, and gives those whose payloads can be used. The others fail here. Without a
   * schema it answers at once, which spares the usual job a promise.
   */
  open(attempts: readonly Attempt[]): OpenAttempt[] | Promise<OpenAttempt[]> {
    const opened: OpenAttempt[] = [];
    for (const attempt of attempts) {
      if (attempt.abortReason) this.release(attempt);
      else this.decode(attempt, opened);
    }
    return opened[0]?.attempt.policy.schema ? this.validate(opened) : opened;
  }

  /** Gives opened jobs of one task to user code. Rate limits, spans and durations count from here. */
  handOver(opened: readonly OpenAttempt[], userCode: () => unknown): unknown {
    const { tracer, metrics } = this.telemetry;
    const task = opened[0].attempt.policy.name;
    for (const { attempt } of opened) {
      this.starts.confirm(attempt, true);
      if (!metrics) continue;
      attempt.startedAt = performance.now();
      metrics.started(task, attempt.job.observed?.waitedSeconds ?? 0);
    }
    return tracer
      ? tracer.process(
          task,
          opened.map(({ attempt }) => attempt.job),
          userCode,
        )
      : userCode();
  }

  succeed(attempt: Attempt, result: unknown, written?: () => void): void {
    this.end(attempt, succeeded(attempt, result, this.codec), written);
  }

  fail(attempt: Attempt, error: unknown, written?: () => void): void {
    attempt.excused ||= this.completion.excuses(error);
    this.end(attempt, failed(attempt, error), written);
  }

  /** Gives the job back without spending an attempt. */
  release(attempt: Attempt, delayMs?: number): void {
    this.outcomes.record(attempt, released(attempt, delayMs));
  }

  /** The same for a job that has run, and goes on at a time or when it is woken. */
  suspend(attempt: Attempt, until: Suspension, written: () => void): void {
    this.end(attempt, { state: 'pending', refund: true, ...until }, written);
  }

  /** Emits after each batch of outcomes. */
  get recorded$(): Observable<void> {
    return this.outcomes.progressed$;
  }

  /** Resolves once the outcome is written. With `completeIn` it does not wait, as that may hang for good. */
  whenRecorded(attempt: Attempt): Promise<void> {
    return when(this.recorded$, () => attempt.completesItself || !this.held.has(attempt));
  }

  /** Counts a crash against a suspect in advance. If that fails, the job is given back instead. */
  async chargeCrash(attempt: Attempt): Promise<boolean> {
    const { id, claim, crashes } = attempt.job;
    const rows = await this.database
      .run(chargeCrash, { id, claim, crashes: crashes + 1 })
      .catch(() => []);
    if (rows.length === 0) this.release(attempt);
    return rows.length > 0;
  }

  /** Throws at once, rather than rejects, for a value that cannot be stored: few callers await it. */
  saveProgress(attempt: Attempt, value: unknown): Promise<void> {
    const json = (attempt.progress = this.codec.encode(value, 'progress'));
    if (this.completion.holdsBackProgress(attempt)) return Promise.resolve();
    return this.progress.save(attempt, json).then(() => {
      // One that the database refused must not go on to fail the handler's transaction.
      if (attempt.progress === json) attempt.progress = null;
    });
  }

  completeIn(attempt: Attempt, transaction: Transaction, result: unknown): Promise<void> {
    return this.completion.complete(attempt, transaction, result);
  }

  private end(attempt: Attempt, outcome: Outcome, written?: () => void): void {
    if (attempt.progress !== null && this.completion.holdsBackProgress(attempt))
      void this.progress.save(attempt, attempt.progress);
    this.outcomes.record(attempt, outcome, written);
  }

  private decode(attempt: Attempt, opened: OpenAttempt[]): void {
    const { job } = attempt;
    attempt.phase = 'running';
    this.events.emit('started', job.snapshot);
    try {
      const metadata = (this.codec.decode(job.metadata) ?? {}) as OpenAttempt['metadata'];
      opened.push({ attempt, payload: this.codec.decode(job.payload), metadata });
    } catch (error) {
      // It is retried, since a newer process may have the codec.
      this.fail(attempt, error);
    }
  }

  private async validate(opened: OpenAttempt[]): Promise<OpenAttempt[]> {
    const valid: OpenAttempt[] = [];
    for (const entry of opened) {
      const { name, schema } = entry.attempt.policy;
      try {
        valid.push(
          schema
            ? { ...entry, payload: await validatePayload(name, schema, entry.payload) }
            : entry,
        );
      } catch (error) {
        // A mismatch stays a mismatch. A validator that itself throws may do better next time.
        if (!(error instanceof InvalidPayloadError)) this.fail(entry.attempt, error);
        else this.outcomes.record(entry.attempt, { state: 'failed', error: toStoredError(error) });
      }
    }
    return valid;
  }
}
