import { Module } from '@nestjs/common';
import { DatabaseModule } from '../database/database.module.js';
import { NotificationsModule } from '../notifications/notifications.module.js';
import { TelemetryModule } from '../telemetry/telemetry.module.js';
import { TransactionsModule } from '../transactions/transactions.module.js';
import { Producer } from './producer.js';

/** Checks and writes new jobs. */
@Module({
  imports: [DatabaseModule, TransactionsModule, NotificationsModule, TelemetryModule],
  providers: [Producer],
  exports: [Producer],
})
export class ProducerModule {}
