import { AsyncLocalStorage } from 'node:async_hooks';
import { Injectable } from '@nestjs/common';
import { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { explain, toStoredError } from '../jobs/stored-error.js';
import type { StoredError } from '../jobs/stored-error.js';
import { checkFunction, checkInteger, checkKeys, optional } from '../support/checks.js';
import { backoffMs, pause } from '../support/deadline.js';
import { JobLostError, PgQueueError, StepFailedError } from '../support/errors.js';
import { printable, show } from '../support/text.js';
import { PermanentError, RetryLater } from '../tasks/handler-errors.js';
import { readBackoff } from '../tasks/task-policy.js';
import type { TaskPolicy } from '../tasks/task-policy.js';
import type { Transaction } from '../transactions/transaction.js';
import { Transactions } from '../transactions/transactions.js';
import { isInstance } from '../worker/attempts/outcomes.js';
import { inAscii } from '../worker/attempts/plainer-outcome.js';
import { describe } from '../worker/attempts/report-outcome.js';
import {
  TransactionalCompletion,
  isSerializationFailure,
} from '../worker/attempts/transactional-completion.js';
import type { Delivery, Run, Step } from './run.js';
import { completeStepInTransaction } from './sql/complete-step-in-transaction.js';
import type { StepChange } from './sql/save-steps.js';
import type { StepContext, StepOptions } from './workflow-context.js';

/** So many serialization failures in one stretch cost a step with `completeIn` no attempt. */
const FREE_CONFLICTS = 10;

/** The run and step in whose function the code is. */
export const insideStep = new AsyncLocalStorage<{ run: Run; step: Step }>();

/** A step's function with its checked options. */
export interface StepPlan extends Partial<Pick<TaskPolicy, 'maxAttempts' | 'retryDelayMs'>> {
  work: (context: StepContext) => unknown;
}

/** Checks the arguments of `step`. */
export function planStep(
  task: string,
  work: StepPlan['work'],
  options: StepOptions = {},
): StepPlan {
  checkKeys('the options of step', options, ['maxAttempts', 'backoff']);
  return {
    work: checkFunction('The second argument of step', work),
    maxAttempts: optional(checkInteger, 'maxAttempts', options.maxAttempts),
    retryDelayMs: options.backoff && readBackoff(task, options.backoff),
  };
}

/** The error for a step's recorded failure. It is made from the record alone, so a replay gets the same. */
export function stepFailure(name: string, cause: StoredError): Error {
  return new StepFailedError(`Step ${show(name)} failed: ${printable(explain(cause))}`, { cause });
}

/** Runs the functions of steps until they succeed or have no attempts left. */
@Injectable()
export class Steps {
  constructor(
    private readonly codec: PayloadCodec,
    private readonly transactions: Transactions,
    private readonly completion: TransactionalCompletion,
  ) {}

  async perform(run: Run, step: Step, plan: StepPlan): Promise<Delivery> {
    if (step.record.redo) {
      await run.save(step, { state: 'open', turn: null, attempt: 0, wakeAt: null, redo: false });
    }
    while (step.record.state === 'open') {
      if (step.record.wakeAt)
        await run.stretch.wait({ subject: step, at: step.wakesAt, polled: false });
      await run.stretch.busy(this.tryOnce(run, step, plan));
    }
    await run.deliver(step);
    const { state, name, result, error } = step.record;
    if (state === 'completed') return { value: this.codec.decode(result) };
    return run.failureOf(step, stepFailure(name, error as StoredError));
  }

  private async tryOnce(run: Run, step: Step, plan: StepPlan): Promise<void> {
    const startedAt = performance.now();
    const attempt = step.record.attempt + 1;
    const change = await this.call(run, step, plan, startedAt).then(
      (result): Partial<StepChange> => ({ state: 'completed', attempt, result }),
      (thrown: unknown) => this.afterFailure(run, step, plan, thrown),
    );
    change.ranMs = performance.now() - startedAt;
    const record = (): Promise<void> =>
      change.state === 'open' ? run.save(step, change) : run.conclude(step, change);
    await record().catch((refusal: unknown) => {
      // The failure matters more than characters that the database's encoding lacks.
      if (!change.error || !run.certain.has(refusal)) throw refusal;
      change.error = inAscii(change.error);
      return record();
    });
  }

  /** Gives the result as JSON. */
  private async call(
    run: Run,
    step: Step,
    { work }: StepPlan,
    startedAt: number,
  ): Promise<string | null> {
    const { name, occurrence, attempt } = step.record;
    let completesItself = false;
    let isOver = false;
    const context: StepContext = {
      key: `${run.attempt.job.id}:${name}:${occurrence}`,
      attempt: attempt + 1,
      signal: run.attempt.signal,
      completeIn: async <Result>(transaction: Transaction, result?: Result) => {
        if (isOver)
          throw new PgQueueError(
            `Step ${show(name)} called completeIn after its function had ended`,
          );
        completesItself = true;
        await this.completeIn(run, step, transaction, result, startedAt);
        return result as Result;
      },
    };
    let value: unknown;
    try {
      value = await insideStep.run({ run, step }, work, context);
    } catch (error) {
      // The fence reads the job's row, and so conflicts with progress and with unrelated enqueues.
      if (!completesItself || !isSerializationFailure(error) || ++step.conflicts > FREE_CONFLICTS)
        throw error;
      this.completion.holdBackProgress(run.attempt);
      // Within the stretch, which keeps the count.
      await pause(backoffMs(step.conflicts, 5, 500), run.attempt.signal);
      throw new RetryLater(0);
    } finally {
      isOver = true;
    }
    // If its transaction committed, the record stands and this failure is turned away.
    if (completesItself)
      throw new PgQueueError('The step returned, but its completeIn was not committed');
    try {
      return this.codec.encodeOptional(value, 'result');
    } catch (error) {
      // Its work is done, and doing it again would not help.
      run.certain.set(error, undefined);
      throw error;
    }
  }

  private async completeIn(
    run: Run,
    step: Step,
    transaction: Transaction,
    value: unknown,
    startedAt: number,
  ): Promise<void> {
    const { job, abortReason } = run.attempt;
    const { number, name, occurrence, attempt } = step.record;
    const result = this.codec.encodeOptional(value, 'result');
    const ranMs = performance.now() - startedAt;
    const params = {
      id: job.id,
      claim: job.claim,
      number,
      name,
      occurrence,
      attempt: attempt + 1,
      result,
      ranMs,
    };
    const joined = this.transactions.of(transaction);
    const rows = abortReason
      ? []
      : await this.transactions.write(joined, { write: completeStepInTransaction, params });
    if (rows.length > 0) return;
    throw new JobLostError(
      `${describe(run.attempt)} cannot record step ${show(name)}: it is recorded already, or this attempt no longer owns the job`,
      { cause: abortReason },
    );
  }

  private afterFailure(run: Run, step: Step, plan: StepPlan, thrown: unknown): Partial<StepChange> {
    if (isInstance(thrown, RetryLater)) return { state: 'open', waitMs: thrown.delayMs };
    const {
      maxAttempts = run.attempt.maxAttempts,
      retryDelayMs = run.attempt.policy.retryDelayMs,
    } = plan;
    const attempt = step.record.attempt + 1;
    const error = toStoredError(thrown);
    if (attempt >= maxAttempts || isInstance(thrown, PermanentError) || run.certain.has(thrown))
      return { state: 'failed', attempt, error };
    step.tried = `attempt ${attempt} of ${maxAttempts} of its step ${show(step.record.name)}`;
    return { state: 'open', attempt, error, waitMs: retryDelayMs(attempt, thrown) };
  }
}
