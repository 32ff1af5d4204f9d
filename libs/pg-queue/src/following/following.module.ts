import { Module } from '@nestjs/common';
import { ControlsModule } from '../controls/controls.module.js';
import { DatabaseModule } from '../database/database.module.js';
import { NotificationsModule } from '../notifications/notifications.module.js';
import { IdleWatch } from './idle-watch.js';
import { JobWatcher } from './job-watcher.js';

/** Follows jobs that any process runs. */
@Module({
  imports: [DatabaseModule, NotificationsModule, ControlsModule],
  providers: [JobWatcher, IdleWatch],
  exports: [JobWatcher, IdleWatch],
})
export class FollowingModule {}
