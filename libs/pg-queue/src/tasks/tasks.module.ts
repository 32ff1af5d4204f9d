import { Module } from '@nestjs/common';
import { TaskRegistry } from './task-registry.js';

/** Finds the app's handlers. */
@Module({ providers: [TaskRegistry], exports: [TaskRegistry] })
export class TasksModule {}
