// Never run. `nest new` turns on `declaration`, under which a method without a return type compiles
// only if the package exports every type that is inferred for it.
import type {
  JobsRepository,
  QueueHealthIndicator,
  QueueService,
  ScheduleService,
  WorkflowContext,
} from 'nest-pg-queue';
import type { FakeQueueService } from 'nest-pg-queue/testing';

export const health = (indicator: QueueHealthIndicator) => indicator.isHealthy('queue');
export const found = (jobs: JobsRepository) => jobs.find();
export const enqueued = (queue: QueueService) => queue.enqueue('a', 1);
export const sent = (queue: FakeQueueService) => queue.sent();
export const mapped = (flow: WorkflowContext) => flow.map('all', 'a', () => [1]);

export async function mappedItem(flow: WorkflowContext) {
  for await (const item of await mapped(flow)) return item;
}

export async function copies(jobs: JobsRepository, schedules: ScheduleService) {
  const [[job], [stats], [step], [schedule]] = await Promise.all([
    jobs.find(),
    jobs.stats(),
    jobs.steps('1'),
    schedules.list(),
  ]);
  return [{ ...job }, { ...job.errors[0] }, { ...stats }, { ...step }, { ...schedule }] as const;
}
