import { Module } from '@nestjs/common';
import { QueueInspector } from './queue-inspector.js';

/** One inspector, and so one set of shared reads, however many dashboards are registered. */
@Module({ providers: [QueueInspector], exports: [QueueInspector] })
export class InspectionModule {}
