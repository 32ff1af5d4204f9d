import { Module } from '@nestjs/common';
import { DatabaseModule } from '../database/database.module.js';
import { HistoryModule } from '../history/history.module.js';
import { NotificationsModule } from '../notifications/notifications.module.js';
import { TelemetryModule } from '../telemetry/telemetry.module.js';
import { TransactionsModule } from '../transactions/transactions.module.js';
import { WorkerModule } from '../worker/worker.module.js';
import { Children } from './children.js';
import { Messenger } from './messenger.js';
import { Relay } from './relay.js';
import { StepStore } from './step-store.js';
import { Steps } from './steps.js';
import { Waits } from './waits.js';
import { WorkflowRunner } from './workflow-runner.js';

/** Jobs that record their steps, and wait for time, messages and other jobs without holding a slot. */
@Module({
  imports: [
    DatabaseModule,
    TransactionsModule,
    NotificationsModule,
    TelemetryModule,
    HistoryModule,
    WorkerModule,
  ],
  providers: [StepStore, Steps, Waits, Children, WorkflowRunner, Messenger, Relay],
  exports: [Messenger],
})
export class WorkflowsModule {}
