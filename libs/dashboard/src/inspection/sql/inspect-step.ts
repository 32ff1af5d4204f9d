import { Statement } from '../../../../pg-queue/src/internal.js';
import { timelineStep } from './read-timeline.js';
import type { TimelineStep } from './read-timeline.js';

/** Reads one step for its page, with its result whatever that weighs. */
export const inspectStep = new Statement<{ id: string; place: number }, { step: TimelineStep }>(
  'inspect-step',
  (names) => `
  select ${timelineStep(names, 'false')} as step from ${names.schema}.steps step
  where job_id = $id::bigint and number = $place::integer - 1`,
);
