import { AsyncLocalStorage } from 'node:async_hooks';
import { PermanentError, PgQueueError, RetryLater } from '../../pg-queue/src/index.js';
import type {
  JobContext,
  StepContext,
  Transaction,
  WorkflowStep,
} from '../../pg-queue/src/index.js';
import { show, stepFailure, toStoredError } from '../../pg-queue/src/internal.js';
import type { PayloadCodec, StepPlan } from '../../pg-queue/src/internal.js';
import type { FakeClock } from './fake-clock.js';

/** Waits take no time, so a step that always asks for one would never end. */
const MAX_POSTPONEMENTS = 1000;

/** Runs the functions of a test's steps until they succeed or have no attempts left. */
export class FakeSteps {
  /** Each call of a step's `completeIn`. */
  readonly completions: { step: string; transaction: Transaction; result: unknown }[] = [];
  /** Errors that another try would meet again. */
  readonly certain = new Set<unknown>();

  private readonly inside = new AsyncLocalStorage<WorkflowStep>();

  constructor(
    private readonly job: JobContext,
    private readonly clock: FakeClock,
    private readonly codec: PayloadCodec,
  ) {}

  /** Calls code that may not use the workflow's context. */
  within<T>(step: WorkflowStep, code: () => T): T {
    return this.inside.run(step, code);
  }

  /** Throws if the caller is such code. */
  refuseInside(kind: WorkflowStep['kind']): void {
    const outer = this.inside.getStore();
    if (!outer) return;
    throw new PgQueueError(
      `Cannot ${kind === 'step' ? 'start a step' : kind} inside ${show(outer.name)}: a replay skips a recorded step, ` +
        "and all that is in it. Do it in the workflow's own method.",
    );
  }

  async perform(step: WorkflowStep, plan: StepPlan): Promise<unknown> {
    const { maxAttempts = this.job.maxAttempts, retryDelayMs } = plan;
    for (let postponed = 0; postponed < MAX_POSTPONEMENTS;) {
      let waitMs: number;
      try {
        const json = await this.clock.during(() => this.call(step, plan));
        step.attempt++;
        step.result = this.codec.decode(json);
        return this.codec.decode(json);
      } catch (thrown) {
        if (thrown instanceof RetryLater) {
          postponed++;
          waitMs = thrown.delayMs;
        } else {
          const error = JSON.parse(JSON.stringify(toStoredError(thrown))) as NonNullable<
            WorkflowStep['error']
          >;
          step.error = error;
          const isLast = ++step.attempt >= maxAttempts;
          if (isLast || thrown instanceof PermanentError || this.certain.has(thrown))
            throw stepFailure(step.name, error);
          waitMs = retryDelayMs?.(step.attempt, thrown) ?? 0;
        }
      }
      await this.clock.until(this.clock.now + waitMs);
    }
    throw new PgQueueError(
      `Step ${show(step.name)} threw RetryLater ${MAX_POSTPONEMENTS} times, so this test would never end`,
    );
  }

  /** Gives the result as JSON. A `completeIn` counts as committed if the function then returns. */
  private async call(step: WorkflowStep, { work }: StepPlan): Promise<string | null> {
    let committed: string | null | undefined;
    let isOver = false;
    const context: StepContext = {
      key: `${this.job.id}:${step.name}:${step.occurrence}`,
      attempt: step.attempt + 1,
      signal: this.job.signal,
      completeIn: async <Result>(transaction: Transaction, result?: Result) => {
        if (isOver)
          throw new PgQueueError(
            `Step ${show(step.name)} called completeIn after its function had ended`,
          );
        committed = this.codec.encodeOptional(result, 'result');
        this.completions.push({ step: step.name, transaction, result });
        return result as Result;
      },
    };
    let value: unknown;
    try {
      value = await this.within(step, () => work(context));
    } finally {
      isOver = true;
    }
    try {
      return committed === undefined ? this.codec.encodeOptional(value, 'result') : committed;
    } catch (error) {
      this.certain.add(error);
      throw error;
    }
  }
}
