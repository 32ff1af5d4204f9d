import { createHash } from 'node:crypto';
import type { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { InvalidOptionError } from '../support/errors.js';
import { reasonOf } from '../support/text.js';
import type { TaskHandler } from '../tasks/task-handler.js';
import type { TaskRegistry } from '../tasks/task-registry.js';
import { toDraft } from './schedule-draft.js';
import type { ScheduleDraft } from './schedule-draft.js';

/** What this process's code says about schedules. */
export interface Release {
  /** The same in all processes with the same tasks and `cron` options, whichever tasks they run. */
  digest: string;
  /** The tasks that this process runs. */
  tasks: string[];
  /** The schedules of those tasks. */
  drafts: ScheduleDraft[];
}

/** Reads the `cron` options of the app's handlers. Throws if a payload cannot be used. */
export async function readRelease(registry: TaskRegistry, codec: PayloadCodec): Promise<Release> {
  const handlers = registry.all();
  const drafts = await Promise.all([...handlers.values()].map((one) => draftOf(one, codec)));
  const scheduled = drafts.filter((draft) => draft !== undefined);
  const lines = scheduled.map(({ task, timetable, catchUp, payload }) =>
    JSON.stringify([task, timetable.expression, timetable.timeZone, catchUp, payload]),
  );
  const tasks = registry.selected().map(({ policy }) => policy.name);
  return {
    digest: createHash('sha256')
      .update(JSON.stringify([...handlers.keys(), ...lines].sort()))
      .digest('hex'),
    tasks,
    drafts: scheduled.filter(({ task }) => tasks.includes(task)),
  };
}

async function draftOf(
  { policy, label }: TaskHandler,
  codec: PayloadCodec,
): Promise<ScheduleDraft | undefined> {
  try {
    return policy.cron && (await toDraft(policy.name, policy, policy.cron, codec));
  } catch (error) {
    throw new InvalidOptionError(`Cannot use the cron of the handler ${label}: ${reasonOf(error)}`);
  }
}
