import { Module } from '@nestjs/common';
import type { OnApplicationBootstrap, OnModuleDestroy } from '@nestjs/common';
import { ModuleRef, ModulesContainer } from '@nestjs/core';
import { QueueSettings } from './queue-settings.js';
import { Consumers } from '../worker/consumers/consumers.js';
import { WorkerService } from '../worker/worker.service.js';

/**
 * Starts the worker after every other module is ready, and stops it before any is destroyed, so that
 * handlers always find their providers alive.
 *
 * Nest orders hooks by each module's distance from the root, and treats a global module such as
 * `PgQueueModule` as the farthest. It has no option for "last", so this module makes itself nearest.
 */
@Module({})
export class WorkerLifecycleModule implements OnApplicationBootstrap, OnModuleDestroy {
  constructor(
    modules: ModulesContainer,
    private readonly moduleRef: ModuleRef,
  ) {
    for (const module of modules.values()) {
      if (module.metatype === WorkerLifecycleModule) module.distance = -1;
    }
  }

  async onApplicationBootstrap(): Promise<void> {
    const { enabled, autoStart } = this.find(QueueSettings).worker;
    if (enabled && autoStart) await this.find(WorkerService).start();
  }

  async onModuleDestroy(): Promise<void> {
    await Promise.all([this.find(WorkerService).stop(), this.find(Consumers).close()]);
  }

  private find<T>(type: new (...args: never[]) => T): T {
    return this.moduleRef.get(type, { strict: false });
  }
}
