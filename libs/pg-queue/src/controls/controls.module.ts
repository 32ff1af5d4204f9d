import { Module } from '@nestjs/common';
import { DatabaseModule } from '../database/database.module.js';
import { NotificationsModule } from '../notifications/notifications.module.js';
import { TasksModule } from '../tasks/tasks.module.js';
import { Controls } from './controls.js';
import { Rules } from './rules.js';

/** Pauses and limits that are set at run time, and the limits in force. */
@Module({
  imports: [DatabaseModule, NotificationsModule, TasksModule],
  providers: [Controls, Rules],
  exports: [Controls, Rules],
})
export class ControlsModule {}
