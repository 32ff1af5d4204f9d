import type { PayloadCodec } from '../jobs/codec/payload-codec.js';
import type { CronRule } from '../tasks/cron/cron-rule.js';
import type { Timetable } from '../tasks/cron/timetable.js';
import { nameOf, schemaOf } from '../tasks/define-task.js';
import type { TaskName } from '../tasks/define-task.js';
import type { CatchUp, Overlap } from '../tasks/task.options.js';
import { validatePayload } from '../tasks/validate-payload.js';
import { SKIP_MARK } from './sql/fragments.js';

/** A checked schedule on its way into the table, with its payload as JSON text. */
export interface ScheduleDraft {
  name: string;
  task: string;
  timetable: Timetable;
  catchUp: CatchUp;
  overlap: Overlap;
  payload: string;
}

/** Encodes a rule's payload, and checks it against the task's schema as `enqueue` would. */
export async function toDraft(
  name: string,
  task: TaskName,
  rule: CronRule,
  codec: PayloadCodec,
): Promise<ScheduleDraft> {
  const draft = {
    ...rule,
    name,
    task: nameOf(task),
    payload: codec.encode(rule.payload, 'payload'),
  };
  const schema = schemaOf(task);
  if (schema) await validatePayload(draft.task, schema, rule.payload);
  return draft;
}

/** A draft's expression as the table has it. */
export function storedExpression({
  timetable,
  overlap,
}: Pick<ScheduleDraft, 'timetable' | 'overlap'>): string {
  return overlap === 'skip' ? timetable.expression + SKIP_MARK : timetable.expression;
}

/** The `$drafts` parameter. Each schedule starts with its first tick after `now`. */
export function draftsParameter(drafts: readonly ScheduleDraft[], now: Date): string {
  return JSON.stringify(
    drafts.map(({ timetable, overlap, ...draft }) => ({
      ...draft,
      expression: storedExpression({ timetable, overlap }),
      timeZone: timetable.timeZone,
      nextRunAt: timetable.next(now),
    })),
  );
}
