import { Module } from '@nestjs/common';
import { DatabaseModule } from '../database/database.module.js';
import { NotificationsModule } from '../notifications/notifications.module.js';
import { JobWatcher } from './job-watcher.js';

/** Follows jobs that any process runs. */
@Module({
  imports: [DatabaseModule, NotificationsModule],
  providers: [JobWatcher],
  exports: [JobWatcher],
})
export class FollowingModule {}
