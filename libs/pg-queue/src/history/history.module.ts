import { Module } from '@nestjs/common';
import { ControlsModule } from '../controls/controls.module.js';
import { DatabaseModule } from '../database/database.module.js';
import { JobsModule } from '../jobs/jobs.module.js';
import { NotificationsModule } from '../notifications/notifications.module.js';
import { TasksModule } from '../tasks/tasks.module.js';
import { JobChanger } from './job-changer.js';
import { JobCounter } from './job-counter.js';
import { JobSearch } from './job-search.js';
import { JobsRepository } from './jobs.repository.js';
import { Pruner } from './pruner.js';
import { Upkeep } from './upkeep.js';

/** Finds, counts, changes and prunes jobs. */
@Module({
  imports: [DatabaseModule, JobsModule, NotificationsModule, TasksModule, ControlsModule],
  providers: [JobSearch, JobCounter, JobChanger, JobsRepository, Pruner, Upkeep],
  exports: [JobSearch, JobChanger, JobsRepository, Upkeep],
})
export class HistoryModule {}
