export type { Target } from './controls/target.js';
export { QueueHealthIndicator } from './health/queue-health.indicator.js';
export type { QueueHealth } from './health/queue-health.indicator.js';
export type { JobFilter } from './history/job-filter.js';
export { JobsRepository } from './history/jobs.repository.js';
export type { FoundJobs, JobQuery } from './history/jobs.repository.js';
export type { TaskStats } from './history/sql/count-jobs.js';
export type { WorkflowStep } from './history/workflow-step.js';
export type { Codec } from './jobs/codec/codec.js';
export type { JobEvent } from './jobs/job-events.js';
export { JobEntity } from './jobs/job.entity.js';
export type { ErrorReport, Job, JobError, JobFailure, JobRef, JobState } from './jobs/job.js';
export { PgQueueModule } from './module/pg-queue.module.js';
export type { PgQueueOptions } from './module/pg-queue.options.js';
export { QueueService } from './module/queue.service.js';
export { NotificationService } from './notifications/notification.service.js';
export type { IterateOptions, NotificationItem } from './notifications/notification.service.js';
export { NotificationOverflowError } from './notifications/overflow-error.js';
export { streamEvents } from './notifications/stream-events.js';
export type { EnqueueOptions, JobRequest } from './producer/enqueue.options.js';
export { ScheduleService } from './scheduling/schedule.service.js';
export type { Schedule } from './scheduling/schedule.js';
export type { ScheduleDefinition } from './scheduling/schedule.service.js';
export type { Duration } from './support/duration.js';
export {
  EnqueueUncertainError,
  InvalidOptionError,
  InvalidPayloadError,
  JobCancelledError,
  JobFailedError,
  JobLostError,
  JobNotFoundError,
  JobTimeoutError,
  PgQueueError,
  StepFailedError,
  WaitTimeoutError,
} from './support/errors.js';
export { defineTask } from './tasks/define-task.js';
export type { PayloadOf, TaskDefinition } from './tasks/define-task.js';
export { PermanentError, RetryLater } from './tasks/handler-errors.js';
export { BatchJob, ConsumedJob, JobContext } from './tasks/job-context.js';
export { BatchTask, Task } from './tasks/task.decorator.js';
export type { BatchTaskOptions, CatchUp, Overlap, TaskOptions } from './tasks/task.options.js';
export type { SqlExecutor, Transaction } from './transactions/transaction.js';
export { WorkerService } from './worker/worker.service.js';
export { defineMessage } from './workflows/define-message.js';
export type { MessageDefinition } from './workflows/define-message.js';
export { WorkflowContext } from './workflows/workflow-context.js';
export type { MapItem, MapResult, StepContext } from './workflows/workflow-context.js';
export { Workflow } from './workflows/workflow.decorator.js';
