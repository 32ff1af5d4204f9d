import { Module } from '@nestjs/common';
import { DatabaseModule } from '../database/database.module.js';
import { JobsModule } from '../jobs/jobs.module.js';
import { NotificationsModule } from '../notifications/notifications.module.js';
import { JobChanger } from './job-changer.js';
import { JobsRepository } from './jobs.repository.js';
import { Pruner } from './pruner.js';

/** Finds, changes and prunes jobs. */
@Module({
  imports: [DatabaseModule, JobsModule, NotificationsModule],
  providers: [JobChanger, JobsRepository, Pruner],
  exports: [JobChanger, JobsRepository, Pruner],
})
export class HistoryModule {}
