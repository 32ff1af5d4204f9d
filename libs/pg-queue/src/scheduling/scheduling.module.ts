import { Module } from '@nestjs/common';
import { DatabaseModule } from '../database/database.module.js';
import { NotificationsModule } from '../notifications/notifications.module.js';
import { TasksModule } from '../tasks/tasks.module.js';
import { TransactionsModule } from '../transactions/transactions.module.js';
import { ScheduleService } from './schedule.service.js';
import { Scheduler } from './scheduler.js';

/** Keeps schedules, and makes their jobs. */
@Module({
  imports: [DatabaseModule, TransactionsModule, NotificationsModule, TasksModule],
  providers: [ScheduleService, Scheduler],
  exports: [ScheduleService, Scheduler],
})
export class SchedulingModule {}
