import { Module } from '@nestjs/common';
import { DatabaseModule } from '../database/database.module.js';
import { WorkerModule } from '../worker/worker.module.js';
import { QueueHealthIndicator } from './queue-health.indicator.js';

/** Tells whether the queue is well. */
@Module({
  imports: [DatabaseModule, WorkerModule],
  providers: [QueueHealthIndicator],
  exports: [QueueHealthIndicator],
})
export class HealthModule {}
