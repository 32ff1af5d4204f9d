import { Module } from '@nestjs/common';
import type { OnApplicationBootstrap, OnModuleDestroy } from '@nestjs/common';
import { TaskRegistry } from '../tasks/task-registry.js';
import { Consumers } from '../worker/consumers/consumers.js';
import { WorkerSettings } from '../worker/options/worker.options.js';
import { WorkerHold } from '../worker/worker-hold.js';
import { WorkerService } from '../worker/worker.service.js';

/**
 * Starts the worker after every other module is ready, and stops it before any is destroyed, so that
 * handlers always find their providers alive.
 */
@Module({})
export class WorkerLifecycleModule implements OnApplicationBootstrap, OnModuleDestroy {
  constructor(
    private readonly settings: WorkerSettings,
    private readonly worker: WorkerService,
    private readonly consumers: Consumers,
    private readonly registry: TaskRegistry,
    private readonly hold: WorkerHold,
  ) {}

  async onApplicationBootstrap(): Promise<void> {
    if (!this.settings.enabled) this.registry.settle();
    else if (this.settings.autoStart) await this.worker.start();
    // From here on, it is the test that asks for a start.
    this.hold.isOn = false;
  }

  async onModuleDestroy(): Promise<void> {
    await Promise.all([this.worker.stop(), this.consumers.close()]);
  }
}
