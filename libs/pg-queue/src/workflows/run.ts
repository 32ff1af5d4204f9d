import { isBadData } from '../database/sql-errors.js';
import { PgQueueError } from '../support/errors.js';
import { reasonOf, show } from '../support/text.js';
import type { Attempt } from '../worker/attempts/attempt.js';
import type { StepRecord, StepRow } from './sql/fragments.js';
import type { StepChange } from './sql/save-steps.js';
import type { StepStore } from './step-store.js';
import { Stretch } from './stretch.js';

/** The most steps of one workflow. Each stretch reads them all, and holds them in memory. */
export const MAX_STEPS = 10_000;
const MAX_RECORDED_BYTES = 64 * 1024 * 1024;

/** A step that is not recorded yet. Spreading the constant part into it would take ten times as long. */
function newRecord(
  number: number,
  name: string,
  occurrence: number,
  kind: StepRecord['kind'],
): StepRecord {
  return {
    number,
    name,
    occurrence,
    kind,
    state: 'open',
    turn: null,
    attempt: 0,
    result: null,
    error: null,
    wakeAt: null,
    wakesInMs: null,
    endedInMs: null,
    children: 0,
    completed: 0,
    failed: 0,
    sealed: false,
    redo: false,
    clockMs: 0,
  };
}

/** One call of `step`, `sleep`, `receive`, `call` or `map`. */
export class Step {
  /** The method has asked for its outcome. */
  awaited = false;
  /** For a step that waits to be tried again: the attempt that has just failed, in words. */
  tried: string | undefined;
  /** How often its transaction has failed to serialize in this stretch. */
  conflicts = 0;
  private readAt = performance.now();

  constructor(
    public record: StepRecord,
    public isRecorded: boolean,
  ) {}

  /** When its wait is over, as `performance.now()` counts. Never before the database would say so. */
  get wakesAt(): number {
    return this.at(this.record.wakesInMs);
  }

  /** The same for any time that came with its latest record. */
  at(inMs: number | null): number {
    return this.readAt + (inMs ?? Infinity);
  }

  /** What to add to such a time to get the database's. */
  get clockOffsetMs(): number {
    return this.record.clockMs - this.readAt;
  }

  follow(record: StepRecord): void {
    this.record = record;
    this.isRecorded = true;
    this.readAt = performance.now();
  }
}

/** What one attempt of a workflow knows: its steps, and how it is getting on. */
export class Run {
  readonly stretch: Stretch<Step>;
  /** Errors that a replay would meet again, with the step that a retry of the job should then redo. */
  readonly certain = new Map<unknown, Step | undefined>();
  /** The first step whose failure the method was given since it last asked for another. */
  unhandled: Step | undefined;

  private readonly steps = new Map<string, Step>();
  private readonly occurrences = new Map<string, number>();
  private nextNumber = 0;
  private bytes = 0;

  constructor(
    readonly attempt: Attempt,
    private readonly store: StepStore,
    records: StepRecord[],
    lingerMs: number,
  ) {
    let lastTurn = 0;
    for (const record of records) {
      this.steps.set(
        `${record.occurrence} ${nameKey(record.kind, record.name)}`,
        new Step(record, true),
      );
      this.nextNumber = Math.max(this.nextNumber, record.number + 1);
      this.bytes += record.result?.length ?? 0;
      lastTurn = Math.max(lastTurn, record.turn ?? 0);
    }
    this.stretch = new Stretch(lastTurn + 1, lingerMs, ({ awaited }) => awaited);
  }

  /** The next step of this name. Throws if the workflow cannot go on. */
  open(kind: StepRecord['kind'], name: string): Step {
    const key = nameKey(kind, name);
    const occurrence = this.occurrences.get(key) ?? 0;
    this.occurrences.set(key, occurrence + 1);
    this.unhandled = undefined;
    const known = this.steps.get(`${occurrence} ${key}`);
    if (known?.record.kind === kind) return known;
    if (known) {
      throw this.hopeless(
        `The workflow recorded ${show(name)} as a ${known.record.kind}, and its code now has a ${kind} of that name. Give the new one a new name.`,
      );
    }
    if (this.steps.size >= MAX_STEPS) {
      throw this.hopeless(
        `A workflow can have ${MAX_STEPS} steps at most. For many items use map, whose children do not count.`,
      );
    }
    const step = new Step(newRecord(this.nextNumber++, name, occurrence, kind), false);
    this.steps.set(`${occurrence} ${key}`, step);
    return step;
  }

  /**
   * Marks what a retry of the job does again: the failure that ends this attempt, those that came after
   * it, and children that may yet fail. `wakeAt` keeps the time, by which a retry is told from a rescue.
   */
  async blame(culprit: Step): Promise<void> {
    const isBlamed = ({ record: { state, turn, children, redo } }: Step): boolean =>
      state === 'open'
        ? children > 0 && !redo
        : state === 'failed' && Number(turn) > Number(culprit.record.turn);
    const blamed = [culprit, ...[...this.steps.values()].filter(isBlamed)];
    await Promise.all(blamed.map((step) => this.save(step, { redo: true, waitMs: 0 })));
  }

  /** Takes those marks back, for an attempt that no retry of the job has led to. */
  async acquit(): Promise<void> {
    const blamed = [...this.steps.values()].filter(({ record }) => record.redo && record.wakeAt);
    await Promise.all(blamed.map((step) => this.save(step, { redo: false, wakeAt: null })));
  }

  /** Records a change to a step. */
  async save(step: Step, change: Partial<StepChange>): Promise<void> {
    const { number, name, occurrence, kind, state, turn, attempt, result, error, wakeAt, redo } =
      step.record;
    const entry = {
      number,
      name,
      occurrence,
      kind,
      state,
      turn,
      attempt,
      result,
      error,
      wakeAt,
      redo,
      ...change,
    };
    const saving = this.store.saves.request(this.attempt, entry, entry.result?.length);
    const { step: saved } = await this.answer(step, saving);
    saved.result ??= saved.turn === null ? null : entry.result;
  }

  /** Waits for the database's word on a step, and takes it over. */
  async answer<Row extends StepRow>(step: Step, request: Promise<Row>): Promise<Row> {
    try {
      const row = await this.stretch.busy(request);
      step.follow(row.step);
      return row;
    } catch (error) {
      if (!isBadData(error)) throw error;
      throw this.hopeless(
        `The database cannot store what ${show(step.record.name)} gave: ${reasonOf(error)}`,
      );
    }
  }

  /** Records how a step ended, with its turn. */
  async conclude(step: Step, change: Partial<StepChange>): Promise<void> {
    this.bytes += (change.result ?? step.record.result)?.length ?? 0;
    await this.stretch.takeTurn((turn) => this.save(step, { redo: false, ...change, turn }));
    if (this.bytes <= MAX_RECORDED_BYTES) return;
    throw this.hopeless(
      `A workflow's steps can record 64 MiB at most. Store large data elsewhere, and return its key.`,
    );
  }

  /** Resolves when the method may have the outcome of a step that has ended. */
  async deliver(step: Step): Promise<void> {
    if (step.record.turn === null) await this.conclude(step, {});
    await this.stretch.deliver(step.record.turn as number);
  }

  /** Notes an error that stands for a step's recorded failure. */
  failureOf(step: Step, error: unknown): { error: unknown } {
    this.certain.set(error, step);
    this.unhandled ??= step;
    return { error };
  }

  /** An error that no further attempt could get past. */
  hopeless(message: string): Error {
    const error = new PgQueueError(message);
    this.certain.set(error, undefined);
    return error;
  }
}

/** A message may share its name with a step. */
function nameKey(kind: StepRecord['kind'], name: string): string {
  return `${kind === 'receive' ? 'message' : 'step'} ${name}`;
}

/** What the method is given: a value, or an error that it may catch. */
export type Delivery = { value: unknown } | { error: unknown };
