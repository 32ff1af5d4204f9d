import { Global, Module } from '@nestjs/common';
import type { DynamicModule, OnModuleInit, Type } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { ControlsModule } from '../controls/controls.module.js';
import { Database } from '../database/database.js';
import { DatabaseModule } from '../database/database.module.js';
import { FollowingModule } from '../following/following.module.js';
import { HealthModule } from '../health/health.module.js';
import { HistoryModule } from '../history/history.module.js';
import { JobsModule } from '../jobs/jobs.module.js';
import { NotificationsModule } from '../notifications/notifications.module.js';
import { ProducerModule } from '../producer/producer.module.js';
import { SchedulingModule } from '../scheduling/scheduling.module.js';
import { InvalidOptionError } from '../support/errors.js';
import { JobInterceptors } from '../tasks/job-interceptors.js';
import { TaskRegistry } from '../tasks/task-registry.js';
import { TasksModule } from '../tasks/tasks.module.js';
import { TelemetryModule } from '../telemetry/telemetry.module.js';
import { WorkerSettings } from '../worker/options/worker.options.js';
import { WorkerModule } from '../worker/worker.module.js';
import { findImporters } from './find-importers.js';
import { WorkflowsModule } from '../workflows/workflows.module.js';
import { ConfigurableModuleClass } from './pg-queue.module-definition.js';
import type { PgQueueOptions } from './pg-queue.options.js';
import { SETTINGS } from './queue-settings.js';
import { QueueShutdownModule } from './queue-shutdown.module.js';
import { QueueService } from './queue.service.js';
import { WorkerLifecycleModule } from './worker-lifecycle.module.js';

const CAPABILITIES: Type[] = [
  DatabaseModule,
  JobsModule,
  NotificationsModule,
  TasksModule,
  TelemetryModule,
  ControlsModule,
  ProducerModule,
  WorkerModule,
  HistoryModule,
  FollowingModule,
  SchedulingModule,
  WorkflowsModule,
  HealthModule,
];

/**
 * Background jobs on the app's PostgreSQL. Import it once, with `forRoot` or `forRootAsync`.
 * Its services work from any module's first lifecycle hook to its last.
 */
@Global()
@Module({
  imports: [...CAPABILITIES, WorkerLifecycleModule, QueueShutdownModule],
  providers: [...SETTINGS, QueueService],
  exports: [...CAPABILITIES, ...SETTINGS, QueueService],
})
export class PgQueueModule extends ConfigurableModuleClass implements OnModuleInit {
  /** With no options, the queue borrows the settings of the app's TypeORM `DataSource`. */
  static override forRoot(options: PgQueueOptions = {}): DynamicModule {
    return super.forRoot(options);
  }

  /** @internal */
  constructor(
    modules: ModulesContainer,
    private readonly worker: WorkerSettings,
    private readonly registry: TaskRegistry,
    private readonly interceptors: JobInterceptors,
    private readonly database: Database,
  ) {
    super();
    checkImportedOnce(modules);
    orderHooks(modules);
  }

  async onModuleInit(): Promise<void> {
    // Mistakes in handlers are reported before anything connects.
    this.registry.all();
    await this.interceptors.prepare();
    if (this.worker.enabled) await this.registry.openSources();
    await this.database.open();
  }
}

/**
 * Nest starts the module that is farthest from the root first, and shuts it down last. Global modules
 * are all equally far, and it has no option for "first" or "last", so the queue sets its own distances.
 */
function orderHooks(modules: ModulesContainer): void {
  for (const module of modules.values()) {
    if (CAPABILITIES.includes(module.metatype)) module.distance = Number.MAX_VALUE;
    if (module.metatype === WorkerLifecycleModule) module.distance = -1;
    if (module.metatype === QueueShutdownModule) module.distance = Infinity;
  }
}

function checkImportedOnce(modules: ModulesContainer): void {
  const copies = [...modules.values()].filter(({ metatype }) => metatype === PgQueueModule);
  if (copies.length < 2) return;
  const importers = findImporters(modules).map(({ name }) => name);
  throw new InvalidOptionError(
    `PgQueueModule is set up more than once: in ${importers.join(' and in ')}. Call forRoot in one module only; its services are global.`,
  );
}
