// The inner types that the test helpers' published declarations name. Through `internal.ts`, an app's
// compiler would also reach `pg` and OpenTelemetry, whose types the app need not have.
export type { LimitChanges } from './controls/target.js';
export type { IdleOptions } from './following/idle.options.js';
export type { WaitOptions } from './following/wait-for-result.js';
export type { JobUpdate } from './history/job-update.js';
export type { NewValues } from './history/sql/update-job.js';
export type { PayloadCodec } from './jobs/codec/payload-codec.js';
export type {
  CheckedRequests,
  EnqueueArguments,
  UniqueOptions,
} from './producer/enqueue.options.js';
export type { NewJob } from './producer/sql/new-jobs.js';
export type { InputOf, ResultOf, TaskName } from './tasks/define-task.js';
export type { Limits } from './tasks/limits.js';
export type { Returned } from './tasks/task.decorator.js';
export type { ConsumeOptions } from './worker/consumers/consume.options.js';
export type {
  MessageInput,
  MessageName,
  SendArguments,
  SendOptions,
} from './workflows/define-message.js';
export type {
  ChildOptions,
  MapOptions,
  MapSource,
  StepOptions,
} from './workflows/workflow-context.js';
