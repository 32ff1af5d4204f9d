import { Module } from '@nestjs/common';
import { QueueInspector } from './queue-inspector.js';
import { WorkflowInspector } from './workflow-inspector.js';

/** One inspector, and so one set of shared reads, however many dashboards are registered. */
@Module({
  providers: [QueueInspector, WorkflowInspector],
  exports: [QueueInspector, WorkflowInspector],
})
export class InspectionModule {}
