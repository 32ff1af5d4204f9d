import type { Duration, JobContext, PayloadOf, PgQueueOptions } from '../../pg-queue/src/index.js';
import type {
  ChildOptions,
  MessageInput,
  MessageName,
  ResultOf,
  Returned,
  TaskName,
} from '../../pg-queue/src/internal-types.js';
import type { JobContextFields } from './create-job-context.js';

/** A message that a test sends. */
export interface GivenMessage<Message = MessageName> {
  message: Message;
  data?: MessageInput<Message>;
  /** How long after the workflow's start it comes. Default: it is there already. */
  after?: Duration;
}

/** How a test's children of one task end. */
export interface GivenChild<Task = TaskName> {
  task: Task;
  /** Stands in for the handler. A child fails if it throws, or is cancelled by a `JobCancelledError`. */
  run?: (payload: PayloadOf<Task>, job: JobContext) => Returned<ResultOf<Task>>;
  /** How long they take. Default: no time. */
  after?: Duration;
}

/** What `createWorkflowContext` takes. */
export interface WorkflowContextFields<
  Messages extends readonly MessageName[] = readonly MessageName[],
  Tasks extends readonly TaskName[] = readonly TaskName[],
>
  extends Omit<JobContextFields, 'payload'>, Pick<PgQueueOptions, 'codecs' | 'maxPayloadBytes'> {
  messages?: { [Index in keyof Messages]: GivenMessage<Messages[Index]> };
  children?: { [Index in keyof Tasks]: GivenChild<Tasks[Index]> };
}

/** A child that a workflow under test has enqueued. */
export interface TestChild {
  id: string;
  /** The name of its `call` or `map`. */
  step: string;
  task: string;
  payload: unknown;
  options: ChildOptions;
}
