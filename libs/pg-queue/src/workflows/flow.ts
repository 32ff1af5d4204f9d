import type { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { checkName } from '../support/checks.js';
import type { Duration } from '../support/duration.js';
import { show } from '../support/text.js';
import type { TaskName } from '../tasks/define-task.js';
import type { JobContext } from '../tasks/job-context.js';
import { planCall, planMap } from './child-plan.js';
import type { Children } from './children.js';
import type { MessageName } from './define-message.js';
import type { Delivery, Run, Step } from './run.js';
import { insideStep, planStep } from './steps.js';
import type { StepPlan, Steps } from './steps.js';
import { planReceive, planSleep } from './waits.js';
import type { Waits } from './waits.js';
import { WorkflowContext } from './workflow-context.js';
import type { ChildOptions, MapOptions, MapSource, StepOptions } from './workflow-context.js';

/** Who carries out each kind of step. */
export interface Performers {
  steps: Steps;
  waits: Waits;
  children: Children;
  codec: PayloadCodec;
}

/** A promise that tells when somebody waits for it. One that nobody does is no reason to suspend. */
class Outcome extends Promise<never> {
  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  onAwaited: (() => void) | undefined;

  override then<Fulfilled = never, Rejected = never>(
    ...handlers: [
      (((value: never) => Fulfilled | PromiseLike<Fulfilled>) | null)?,
      (((reason: unknown) => Rejected | PromiseLike<Rejected>) | null)?,
    ]
  ): Promise<Fulfilled | Rejected> {
    this.onAwaited?.();
    return super.then(...handlers);
  }
}

/** The `WorkflowContext` of a run. Its methods are bound, so that workflows can destructure it. */
export class Flow extends WorkflowContext {
  readonly id: string;
  readonly task: string;
  readonly attempt: number;
  readonly maxAttempts: number;
  readonly group: string | null;
  readonly metadata: Record<string, unknown>;
  readonly signal: AbortSignal;
  readonly progress: JobContext['progress'];
  readonly completeIn: JobContext['completeIn'];
  readonly #run: Run;
  readonly #performers: Performers;
  readonly #onLateCall: () => void;

  /** `onLateCall` hears of a call that comes after the stretch has suspended. */
  constructor(job: JobContext, run: Run, performers: Performers, onLateCall: () => void) {
    super();
    this.id = job.id;
    this.task = job.task;
    this.attempt = job.attempt;
    this.maxAttempts = job.maxAttempts;
    this.group = job.group;
    this.metadata = job.metadata;
    this.signal = job.signal;
    this.progress = (value) => {
      if (insideStep.getStore()?.run === run) return job.progress(value);
      return run.stretch.isReplaying ? Promise.resolve() : run.stretch.atOnce(job.progress(value));
    };
    this.completeIn = (transaction, result) => job.completeIn(transaction, result);
    this.#run = run;
    this.#performers = performers;
    this.#onLateCall = onLateCall;
  }

  readonly step = (name: string, work: StepPlan['work'], options?: StepOptions): Promise<never> =>
    this.#begin('step', () => {
      const plan = planStep(this.task, work, options);
      return [stepName(name), (step) => this.#performers.steps.perform(this.#run, step, plan)];
    });

  readonly sleep = (name: string, until: Duration | Date): Promise<never> =>
    this.#begin('sleep', () => {
      const end = planSleep(until);
      return [stepName(name), (step) => this.#performers.waits.sleep(this.#run, step, end)];
    });

  readonly receive = (
    wanted: MessageName | readonly MessageName[],
    options?: { timeout?: Duration },
  ): Promise<never> =>
    this.#begin('receive', () => {
      const plan = planReceive(wanted, options);
      return [plan.name, (step) => this.#performers.waits.receive(this.#run, step, plan)];
    });

  readonly call = (
    name: string,
    task: TaskName,
    ...[payload, options]: [unknown?, ChildOptions?]
  ): Promise<never> =>
    this.#begin('call', () => {
      const plan = planCall(task, payload, options, this.#performers.codec);
      return [stepName(name), (step) => this.#performers.children.perform(this.#run, step, plan)];
    });

  readonly map = (
    name: string,
    task: TaskName,
    source: MapSource<unknown>,
    options?: MapOptions,
  ): Promise<never> =>
    this.#begin('map', () => {
      const plan = planMap(task, source, options, this.#performers.codec);
      return [stepName(name), (step) => this.#performers.children.perform(this.#run, step, plan)];
    });

  /**
   * The promise settles only with what is recorded, or with a mistake in the call. Any other trouble ends
   * the stretch past the method, whose `catch` would otherwise take a branch that no replay takes.
   */
  #begin(
    kind: Step['record']['kind'],
    check: () => [name: string, perform: (step: Step) => Promise<Delivery>],
  ): Promise<never> {
    const run = this.#run;
    const { stretch } = run;
    let step: Step | undefined;
    const outcome = new Outcome((resolve, reject) => {
      let name: string;
      let perform: (step: Step) => Promise<Delivery>;
      try {
        refuseInsideStep(run, kind);
        [name, perform] = check();
      } catch (error) {
        run.certain.set(error, undefined);
        return reject(error as Error);
      }
      if (stretch.ending) return 'waits' in stretch.ending ? this.#onLateCall() : undefined;
      const begin = async (): Promise<void> => {
        const delivery = await perform((step = run.open(kind, name)));
        if ('error' in delivery) reject(delivery.error as Error);
        else resolve(delivery.value as never);
      };
      begin().catch((error: unknown) => stretch.end({ error }));
    });
    // The loser of a race, or a step that nobody awaits, may fail without ending the process.
    outcome.then(undefined, () => undefined);
    outcome.onAwaited = () => {
      if (!step || step.awaited) return;
      step.awaited = true;
      stretch.review();
    };
    return outcome;
  }
}

function stepName(name: string): string {
  return checkName('The name of a step', name);
}

function refuseInsideStep(run: Run, kind: string): void {
  const inside = insideStep.getStore();
  if (inside?.run !== run) return;
  throw run.hopeless(
    `Cannot ${kind === 'step' ? 'start a step' : kind} inside ${show(inside.step.record.name)}: a replay skips a recorded step, ` +
      "and all that is in it. Do it in the workflow's own method.",
  );
}
