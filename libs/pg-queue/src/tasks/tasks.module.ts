import { Module } from '@nestjs/common';
import { JobInterceptors } from './job-interceptors.js';
import { TaskRegistry } from './task-registry.js';

/** Finds the app's handlers. */
@Module({ providers: [JobInterceptors, TaskRegistry], exports: [JobInterceptors, TaskRegistry] })
export class TasksModule {}
