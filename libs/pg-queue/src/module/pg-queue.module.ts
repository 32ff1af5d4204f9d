import { Global, Module } from '@nestjs/common';
import type { DynamicModule, OnModuleInit } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { Database } from '../database/database.js';
import { InvalidOptionError } from '../support/errors.js';
import type { PgQueueOptions } from './pg-queue.options.js';
import { QueueSettings } from './queue-settings.js';
import { ConfigurableModuleClass } from './pg-queue.module-definition.js';
import { INTERNAL_PROVIDERS, PUBLIC_SERVICES } from './pg-queue.providers.js';
import { QueueShutdownModule } from './queue-shutdown.module.js';
import { TaskRegistry } from '../tasks/task-registry.js';
import { WorkerLifecycleModule } from './worker-lifecycle.module.js';

/**
 * Background jobs on the app's PostgreSQL. Import it once, with `forRoot` or `forRootAsync`.
 * Its services work from any module's first lifecycle hook to its last.
 */
@Global()
@Module({
  imports: [WorkerLifecycleModule, QueueShutdownModule],
  providers: [...PUBLIC_SERVICES, ...INTERNAL_PROVIDERS],
  exports: PUBLIC_SERVICES,
})
export class PgQueueModule extends ConfigurableModuleClass implements OnModuleInit {
  /** With no options, the queue borrows the settings of the app's TypeORM `DataSource`. */
  static override forRoot(options: PgQueueOptions = {}): DynamicModule {
    return super.forRoot(options);
  }

  /** @internal */
  constructor(
    modules: ModulesContainer,
    private readonly settings: QueueSettings,
    private readonly registry: TaskRegistry,
    private readonly database: Database,
  ) {
    super();
    checkImportedOnce(modules);
  }

  async onModuleInit(): Promise<void> {
    // Mistakes in handlers are reported before anything connects.
    if (this.settings.worker.enabled) this.registry.selected();
    else this.registry.all();
    await this.database.open();
  }
}

function checkImportedOnce(modules: ModulesContainer): void {
  const all = [...modules.values()];
  const copies = all.filter(({ metatype }) => metatype === PgQueueModule);
  if (copies.length < 2) return;
  const importers = all.flatMap(({ name, imports }) => {
    // Nest appends every global module to every module's imports, starting with its own.
    const written = [...imports];
    const end = written.findIndex((module) => module.name === 'InternalCoreModule');
    return written
      .slice(0, end)
      .filter((module) => copies.includes(module))
      .map(() => name);
  });
  throw new InvalidOptionError(
    `PgQueueModule is set up more than once: in ${importers.join(' and in ')}. Call forRoot in one module only; its services are global.`,
  );
}
