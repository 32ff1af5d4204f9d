import { Injectable } from '@nestjs/common';
import { Database, PayloadCodec } from '../../../pg-queue/src/internal.js';
import { inspectStep } from './sql/inspect-step.js';
import { readTimeline } from './sql/read-timeline.js';
import type { Timeline, TimelineStep } from './sql/read-timeline.js';

/** A step whose result has been decoded. */
export type Step = TimelineStep & { value: unknown };

/** A timeline of such steps. */
export type InspectedTimeline = Omit<Timeline, 'steps'> & { steps: Step[] };

/** Reads what workflows have recorded. Like reads of one job, these never wait behind a search. */
@Injectable()
export class WorkflowInspector {
  constructor(
    private readonly database: Database,
    private readonly codec: PayloadCodec,
  ) {}

  /** A job's last steps, or those before a place. */
  async timeline(id: string, before?: number): Promise<InspectedTimeline> {
    const [timeline] = await this.database.lookUp(readTimeline, { id, before });
    return { ...timeline, steps: timeline.steps.map((step) => this.decode(step)) };
  }

  /** One step, if there is one at that place. */
  async step(id: string, place: number): Promise<Step | undefined> {
    const [row] = await this.database.lookUp(inspectStep, { id, place });
    return row && this.decode(row.step);
  }

  private decode(step: TimelineStep): Step {
    return { ...step, value: this.codec.decodeLeniently(step.result) };
  }
}
