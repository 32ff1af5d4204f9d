import { Module } from '@nestjs/common';
import type { OnApplicationShutdown } from '@nestjs/common';
import { ModuleRef, ModulesContainer } from '@nestjs/core';
import { Database } from '../database/database.js';
import { JobEvents } from '../jobs/job-events.js';
import { Listener } from '../notifications/listener.js';
import { NotificationService } from '../notifications/notification.service.js';
import { Producer } from '../producer/producer.js';
import { succeedsWithin } from '../support/deadline.js';
import { WorkerService } from '../worker/worker.service.js';

/** How long a shutdown waits for the last enqueues and wake-ups. */
const FLUSH_DEADLINE_MS = 5000;

/**
 * Closes the queue's connections after every other module's last hook.
 *
 * Nest shuts modules down by rising distance from the root. All global ones are equally far, so
 * among them the order of imports would decide. This module puts itself beyond them.
 */
@Module({})
export class QueueShutdownModule implements OnApplicationShutdown {
  constructor(
    modules: ModulesContainer,
    private readonly moduleRef: ModuleRef,
  ) {
    for (const module of modules.values()) {
      if (module.metatype === QueueShutdownModule) module.distance = Infinity;
    }
  }

  async onApplicationShutdown(): Promise<void> {
    // A hook may have started the worker again, or sent something without waiting for it.
    await this.find(WorkerService).stop();
    await Promise.all([
      succeedsWithin(this.find(Producer).flush(), FLUSH_DEADLINE_MS),
      this.find(NotificationService).onApplicationShutdown(),
    ]);
    this.find(Listener).close();
    await this.find(Database).close();
    this.find(JobEvents).end();
  }

  private find<T>(type: new (...args: never[]) => T): T {
    return this.moduleRef.get(type, { strict: false });
  }
}
