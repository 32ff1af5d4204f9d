import { Module } from '@nestjs/common';
import { HandlerSources } from './handler-sources.js';
import { JobInterceptors } from './job-interceptors.js';
import { TaskRegistry } from './task-registry.js';

/** Finds the app's handlers. */
@Module({
  providers: [HandlerSources, JobInterceptors, TaskRegistry],
  exports: [HandlerSources, JobInterceptors, TaskRegistry],
})
export class TasksModule {}
