import { PgQueueError, WorkflowContext } from '../../pg-queue/src/index.js';
import type { Duration, Transaction, WorkflowStep } from '../../pg-queue/src/index.js';
import {
  MAX_STEPS,
  PayloadCodec,
  checkKeys,
  checkName,
  planCall,
  planMap,
  planReceive,
  planSleep,
  planStep,
  refuse,
  toStoredError,
} from '../../pg-queue/src/internal.js';
import type { StepPlan } from '../../pg-queue/src/internal.js';
import type {
  ChildOptions,
  MapOptions,
  MapSource,
  MessageName,
  StepOptions,
  TaskName,
} from '../../pg-queue/src/internal-types.js';
import { JOB_KEYS, createJobContext } from './create-job-context.js';
import type { TestJobContext } from './create-job-context.js';
import { FakeChildren } from './fake-children.js';
import { FakeClock } from './fake-clock.js';
import { FakeSteps } from './fake-steps.js';
import { FakeWaits, NeverAnswered } from './fake-waits.js';
import type { TestChild, WorkflowContextFields } from './workflow-fields.js';

/** The context for a `@Workflow` method, which records what the method does with it. */
export interface TestWorkflowContext
  extends WorkflowContext, Pick<TestJobContext, 'progressReports' | 'completions'> {
  /** What it has begun, in order, as `JobsRepository.steps` gives it, though without `wakeAt`. */
  readonly steps: Omit<WorkflowStep, 'wakeAt'>[];
  /** The children of each `call` and `map`. */
  readonly enqueued: TestChild[];
  /** Each call of a step's `completeIn`. */
  readonly stepCompletions: { step: string; transaction: Transaction; result: unknown }[];
  /** The time that its waits have skipped. */
  readonly elapsedMs: number;
}

/** Makes the context for calling a workflow's method directly, without a database. */
export function createWorkflowContext<
  Messages extends readonly MessageName[] | [] = [],
  Tasks extends readonly TaskName[] | [] = [],
>(fields: WorkflowContextFields<Messages, Tasks> = {}): TestWorkflowContext {
  const keys = [...JOB_KEYS, 'messages', 'children', 'codecs', 'maxPayloadBytes'];
  checkKeys('the fields of createWorkflowContext', fields, keys);
  for (const list of ['messages', 'children'] as const)
    if (!Array.isArray(fields[list] ?? [])) refuse(list, 'an array', fields[list]);
  return new FakeFlow(fields as WorkflowContextFields);
}

/** Its methods are bound, so that workflows can destructure it. */
class FakeFlow extends WorkflowContext implements TestWorkflowContext {
  readonly id: string;
  readonly task: string;
  readonly attempt: number;
  readonly maxAttempts: number;
  readonly group: string | null;
  readonly metadata: Record<string, unknown>;
  readonly signal: AbortSignal;
  readonly progress: TestJobContext['progress'];
  readonly completeIn: TestJobContext['completeIn'];
  readonly progressReports: unknown[];
  readonly completions: TestJobContext['completions'];
  readonly steps: WorkflowStep[] = [];
  readonly enqueued: TestChild[];
  readonly stepCompletions: TestWorkflowContext['stepCompletions'];

  readonly #clock = new FakeClock();
  readonly #occurrences = new Map<string, number>();
  readonly #codec: PayloadCodec;
  readonly #steps: FakeSteps;
  readonly #waits: FakeWaits;
  readonly #children: FakeChildren;

  constructor({
    messages = [],
    children = [],
    codecs,
    maxPayloadBytes,
    ...fields
  }: WorkflowContextFields) {
    super();
    const job = createJobContext(fields);
    this.id = job.id;
    this.task = job.task;
    this.attempt = job.attempt;
    this.maxAttempts = job.maxAttempts;
    this.group = job.group;
    this.metadata = job.metadata;
    this.signal = job.signal;
    this.progress = job.progress;
    this.completeIn = job.completeIn;
    this.progressReports = job.progressReports;
    this.completions = job.completions;
    this.#codec = PayloadCodec.from({ codecs, maxPayloadBytes });
    this.#steps = new FakeSteps(job, this.#clock, this.#codec);
    this.#waits = new FakeWaits(messages, this.#clock, this.#codec);
    this.#children = new FakeChildren(children, this.#steps, this.#clock, this.#codec);
    this.enqueued = this.#children.enqueued;
    this.stepCompletions = this.#steps.completions;
  }

  get elapsedMs(): number {
    return this.#clock.now - this.#clock.start;
  }

  readonly step = (name: string, work: StepPlan['work'], options?: StepOptions): Promise<never> =>
    this.#begin('step', () => {
      const plan = planStep(this.task, work, options);
      return [stepName(name), (step) => this.#steps.perform(step, plan)];
    });

  readonly sleep = (name: string, until: Duration | Date): Promise<never> =>
    this.#begin('sleep', () => {
      const end = planSleep(until);
      return [stepName(name), () => this.#waits.sleep(end)];
    });

  readonly receive = (
    wanted: MessageName | readonly MessageName[],
    options?: { timeout?: Duration },
  ): Promise<never> =>
    this.#begin('receive', () => {
      const plan = planReceive(wanted, options);
      return [plan.name, (step) => this.#waits.receive(step, plan)];
    });

  readonly call = (
    name: string,
    task: TaskName,
    ...[payload, options]: [unknown?, ChildOptions?]
  ): Promise<never> =>
    this.#begin('call', () => {
      const plan = planCall(task, payload, options, this.#codec);
      return [stepName(name), (step) => this.#children.perform(step, plan, options)];
    });

  readonly map = (
    name: string,
    task: TaskName,
    source: MapSource<unknown>,
    options?: MapOptions,
  ): Promise<never> =>
    this.#begin('map', () => {
      const plan = planMap(task, source, options, this.#codec);
      return [stepName(name), (step) => this.#children.perform(step, plan, options)];
    });

  #begin(
    kind: WorkflowStep['kind'],
    check: () => [name: string, perform: (step: WorkflowStep) => Promise<unknown>],
  ): Promise<never> {
    const outcome = new Promise((resolve) => {
      try {
        this.signal.throwIfAborted();
        this.#steps.refuseInside(kind);
        const [name, perform] = check();
        resolve(this.#record(this.#open(kind, name), perform));
      } catch (error) {
        this.#steps.certain.add(error);
        throw error;
      }
    });
    // The loser of a race, or a step that nobody awaits, may fail without ending the process.
    outcome.catch(() => undefined);
    return outcome as Promise<never>;
  }

  #open(kind: WorkflowStep['kind'], name: string): WorkflowStep {
    if (this.steps.length >= MAX_STEPS) {
      throw new PgQueueError(
        `A workflow can have ${MAX_STEPS} steps at most. For many items use map, whose children do not count.`,
      );
    }
    const key = `${kind === 'receive' ? 'message' : 'step'} ${name}`;
    const occurrence = this.#occurrences.get(key) ?? 0;
    this.#occurrences.set(key, occurrence + 1);
    const step = { ...UNFINISHED, name, occurrence, kind, startedAt: new Date(this.#clock.now) };
    this.steps.push(step);
    return step;
  }

  async #record(
    step: WorkflowStep,
    perform: (step: WorkflowStep) => Promise<unknown>,
  ): Promise<unknown> {
    try {
      const value = await perform(step);
      step.state = 'completed';
      return value;
    } catch (error) {
      if (error instanceof NeverAnswered) throw error;
      step.state = 'failed';
      step.error ??= toStoredError(error);
      throw error;
    } finally {
      if (step.state !== 'waiting') step.finishedAt = new Date(this.#clock.now);
    }
  }
}

const UNFINISHED = {
  state: 'waiting',
  attempt: 0,
  result: undefined,
  error: null,
  finishedAt: null,
  wakeAt: null,
  children: null,
} as const;

function stepName(name: string): string {
  return checkName('The name of a step', name);
}
