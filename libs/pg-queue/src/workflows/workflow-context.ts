import type { JobOptions } from '../producer/enqueue.options.js';
import type { Duration } from '../support/duration.js';
import type { JobCancelledError, JobFailedError } from '../support/errors.js';
import type { InputOf, ResultOf, TaskName } from '../tasks/define-task.js';
import { JobContext } from '../tasks/job-context.js';
import type { TaskOptions } from '../tasks/task.options.js';
import type { Transaction } from '../transactions/transaction.js';
import type { DataOf, MessageName, Received } from './define-message.js';

/** What a step's function is given. */
export interface StepContext {
  /** The same at each try and for no other step, to pass to an API as its idempotency key. */
  readonly key: string;
  /** Counts from 1. */
  readonly attempt: number;
  readonly signal: AbortSignal;
  /** Makes the step's record commit or roll back with your own writes. Its `result` is then the step's. */
  readonly completeIn: <Result = void>(
    transaction: Transaction,
    result?: Result,
  ) => Promise<Result>;
}

/** The options of a step. They default to the task's. */
export type StepOptions = Pick<TaskOptions, 'maxAttempts' | 'backoff'>;

/** The options of a child job. */
export type ChildOptions = Omit<JobOptions, 'unique'>;

/** The options of `map`, beside those of each child. */
export interface MapOptions extends ChildOptions {
  /** `'fail'` cancels the other children and throws, at the first that does not complete. Default: `'fail'`. */
  onFailure?: 'fail' | 'continue';
}

/** How one child of a `map` ended. */
export type MapItem<Result> =
  | { index: number; result: Result; error?: undefined }
  | { index: number; result?: undefined; error: JobFailedError | JobCancelledError };

/** How many children completed and how many did not. Iterate it for each one's outcome, in order. */
export interface MapResult<Result = unknown> extends AsyncIterable<MapItem<Result>> {
  readonly completed: number;
  readonly failed: number;
}

/** Gives the payloads of a `map`. It may be called again, and must then give them in the same order. */
export type MapSource<Payload> = () =>
  Iterable<Payload> | AsyncIterable<Payload> | Promise<Iterable<Payload> | AsyncIterable<Payload>>;

/**
 * What a workflow can do. Its method runs again from the top after each wait, retry or crash, and what
 * is recorded then returns at once. So side effects belong in steps.
 */
export abstract class WorkflowContext<Result = unknown> extends JobContext<Result> {
  /** Runs a function until it succeeds, and records its result. Throws `StepFailedError` if it never does. */
  abstract step<Value>(
    name: string,
    run: (step: StepContext) => Value | PromiseLike<Value>,
    options?: StepOptions,
  ): Promise<Value>;

  /** Waits for so long, or until then, by the database's clock. */
  abstract sleep(name: string, until: Duration | Date): Promise<void>;

  /** Gives the data of the oldest unread message of this name. */
  abstract receive<const Message extends MessageName>(
    message: Message,
    options?: { timeout?: undefined },
  ): Promise<DataOf<Message>>;
  /** The same, or undefined if none came in time. */
  abstract receive<const Message extends MessageName>(
    message: Message,
    options: { timeout?: Duration },
  ): Promise<DataOf<Message> | undefined>;
  /** Gives the oldest unread message that has one of these names. */
  abstract receive<const Message extends MessageName>(
    messages: readonly Message[],
    options?: { timeout?: undefined },
  ): Promise<Received<Message>>;
  /** The same, or undefined if none came in time. */
  abstract receive<const Message extends MessageName>(
    messages: readonly Message[],
    options: { timeout?: Duration },
  ): Promise<Received<Message> | undefined>;

  /** Enqueues a child job and gives its result. Throws `JobFailedError` or `JobCancelledError`. */
  abstract call<Task extends TaskName>(
    name: string,
    task: Task,
    ...rest: undefined extends InputOf<Task>
      ? [payload?: InputOf<Task>, options?: ChildOptions]
      : [payload: InputOf<Task>, options?: ChildOptions]
  ): Promise<ResultOf<Task>>;

  /** Enqueues a child for each payload, and waits until all have ended. */
  abstract map<Task extends TaskName>(
    name: string,
    task: Task,
    source: MapSource<InputOf<Task>>,
    options?: MapOptions,
  ): Promise<MapResult<ResultOf<Task>>>;
}
