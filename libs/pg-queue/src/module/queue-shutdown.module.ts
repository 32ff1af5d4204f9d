import { Module } from '@nestjs/common';
import type { OnApplicationShutdown } from '@nestjs/common';
import { Database } from '../database/database.js';
import { JobEvents } from '../jobs/job-events.js';
import { Listener } from '../notifications/listener.js';
import { NotificationSender } from '../notifications/notification-sender.js';
import { Producer } from '../producer/producer.js';
import { succeedsWithin } from '../support/deadline.js';
import { repeatLog } from '../support/repeat-log.js';
import { HandlerSources } from '../tasks/handler-sources.js';
import { WorkerService } from '../worker/worker.service.js';

/** How long a shutdown waits for the last enqueues and wake-ups. */
const FLUSH_DEADLINE_MS = 5000;

/** Closes the queue's connections after every other module's last hook. */
@Module({})
export class QueueShutdownModule implements OnApplicationShutdown {
  constructor(
    private readonly worker: WorkerService,
    private readonly sources: HandlerSources,
    private readonly producer: Producer,
    private readonly notifications: NotificationSender,
    private readonly listener: Listener,
    private readonly database: Database,
    private readonly events: JobEvents,
  ) {}

  async onApplicationShutdown(): Promise<void> {
    try {
      // A hook may have started the worker again.
      await this.worker.stop();
    } finally {
      // Even if an app's test has replaced the worker with something that cannot stop.
      await Promise.all([this.sources.close(), this.disconnect()]);
    }
  }

  private async disconnect(): Promise<void> {
    const flushed = Promise.all([this.producer.flush(), this.notifications.flush()]);
    await succeedsWithin(flushed, FLUSH_DEADLINE_MS);
    this.listener.close();
    await this.database.close();
    this.events.end();
    repeatLog.flush();
  }
}
