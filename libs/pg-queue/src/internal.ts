// What the dashboard, the command, the threads and the test helpers may use besides `index.ts`. The
// package does not export it, so it may change with any release.
export { Controls } from './controls/controls.js';
export { limitText, limitsInCode, parseLimit } from './controls/limit-text.js';
export { RULES_CHANGED } from './controls/rules.js';
export { isPaused, isTaskPaused } from './controls/sql/fragments.js';
export type { Control } from './controls/sql/list-controls.js';
export { checkLimitChanges, checkPool, toScope } from './controls/target.js';
export type { Scope } from './controls/target.js';
export { ConnectionConfigs } from './database/connection-config.js';
export { Database } from './database/database.js';
export { diagnoseSchema } from './database/diagnose-schema.js';
export type { Finding } from './database/diagnose-schema.js';
export { MIGRATIONS, migrationSql } from './database/migrations/index.js';
export { isBuilt } from './database/migrations/002/late-indexes.js';
export { OwnClient } from './database/own-client.js';
export { DEFAULT_SCHEMA, SchemaNames } from './database/schema-names.js';
export { destroy } from './database/session.js';
export { isBadData } from './database/sql-errors.js';
export { Statement, millis, millisUntil, numberArray } from './database/statement.js';
export { checkIdleOptions } from './following/idle.options.js';
export { waitForResult } from './following/wait-for-result.js';
export { CHANGES, JobChanger } from './history/job-changer.js';
export { checkChangeFilter, checkFilter, givenParts, needsScan } from './history/job-filter.js';
export { JobSearch } from './history/job-search.js';
export { checkUpdate } from './history/job-update.js';
export { outcomesSince } from './history/sql/counted.js';
export { findFailingTasks } from './history/sql/find-failing-tasks.js';
export type { FailingTask } from './history/sql/find-failing-tasks.js';
export { EXPIRY_ERROR } from './history/sql/expire-jobs.js';
export { IS_TROUBLED, kindOfError } from './history/sql/error-kind.js';
export { View } from './history/sql/search-jobs.js';
export type { FilterParams } from './history/sql/job-filter.js';
export { TAG } from './jobs/codec/codec.js';
export { parseExactJson } from './jobs/codec/exact-json.js';
export { PayloadCodec } from './jobs/codec/payload-codec.js';
export { JobEvents } from './jobs/job-events.js';
export {
  JOB_PHASES,
  JOB_STATES,
  MAX_ID,
  NEVER,
  SIGNALS_WRITTEN,
  idOf,
  isFinal,
  isJobId,
} from './jobs/job.js';
export type { ErrorReport, JobPhase } from './jobs/job.js';
export { PHASE, STORED_JOB } from './jobs/sql/fragments.js';
export { readJobs } from './jobs/sql/read-jobs.js';
export { explain, toStoredError } from './jobs/stored-error.js';
export type { StoredError } from './jobs/stored-error.js';
export { toJob } from './jobs/stored-job.js';
export type { StoredJob } from './jobs/stored-job.js';
export { QueueSettings } from './module/queue-settings.js';
export { WakeUps } from './notifications/wake-ups.js';
export { checkJob, checkJobs } from './producer/check-jobs.js';
export {
  checkChoice,
  checkFunction,
  checkInteger,
  checkKeys,
  checkName,
  refuse,
} from './support/checks.js';
export { after, backoffMs, pause, succeedsWithin, withDeadline } from './support/deadline.js';
export { detached } from './support/detached.js';
export { toMilliseconds, toWaitMs } from './support/duration.js';
export { Gate } from './support/gate.js';
export { OutageLog, logger } from './support/outage-log.js';
export { QUEUE_THREAD } from './support/queue-thread.js';
export { setImmediate } from './support/real-timers.js';
export { printable, reasonOf, show } from './support/text.js';
export { LostResult } from './tasks/callee.js';
export type { Callee, HandlerSpec } from './tasks/callee.js';
export { nameOf, schemaOf } from './tasks/define-task.js';
export { HANDLER_ERROR } from './tasks/handler-errors.js';
export { HandlerSources } from './tasks/handler-sources.js';
export type { HandlerSource } from './tasks/handler-sources.js';
export { LIMIT_KEYS } from './tasks/limits.js';
export type { Limits } from './tasks/limits.js';
export { discoverHandlers } from './tasks/task-discovery.js';
export { TaskHandler } from './tasks/task-handler.js';
export { TaskRegistry } from './tasks/task-registry.js';
export { validatePayload } from './tasks/validate-payload.js';
export { HeldAttempts } from './worker/attempts/held-attempts.js';
export { WorkerHold } from './worker/worker-hold.js';
export type { ActiveRun, PoolUse } from './worker/liveness/occupancy.js';
export { liveWorkers } from './worker/liveness/sql/live-workers.js';
export type { LiveWorker } from './worker/liveness/sql/live-workers.js';
export { Workers } from './worker/worker.js';
export { childFailure, describeEnd, planCall, planMap } from './workflows/child-plan.js';
export type { ChildPlan } from './workflows/child-plan.js';
export { toMessage } from './workflows/define-message.js';
export { checkMessage } from './workflows/messenger.js';
export { planStep, stepFailure } from './workflows/steps.js';
export type { StepPlan } from './workflows/steps.js';
export { planReceive, planSleep, toReceived } from './workflows/waits.js';
export type { ReceivePlan, WaitEnd } from './workflows/waits.js';
export { MAX_STEPS } from './workflows/run.js';
