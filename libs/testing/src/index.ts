export { createJobContext } from './create-job-context.js';
export type { JobContextFields, TestJobContext } from './create-job-context.js';
export { createWorkflowContext } from './create-workflow-context.js';
export type { TestWorkflowContext } from './create-workflow-context.js';
export type { FakeJob } from './fake-jobs.js';
export { FakeQueueService } from './fake-queue.service.js';
export { holdJobs } from './hold-jobs.js';
export { QueueTester } from './queue-tester.js';
export type { DrainOptions } from './queue-tester.js';
