import { createHash } from 'node:crypto';
import type { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { InvalidOptionError } from '../support/errors.js';
import { reasonOf } from '../support/text.js';
import type { TaskHandler } from '../tasks/task-handler.js';
import type { TaskRegistry } from '../tasks/task-registry.js';
import { storedExpression, toDraft } from './schedule-draft.js';
import type { ScheduleDraft } from './schedule-draft.js';

/** What this process's code says about schedules. */
export interface Release {
  /**
   * The same in all processes that start with the same tasks and `cron` options, whichever they run.
   * A lazy load is no deploy, so it only appends `+` and the time of the process's start. That keeps
   * the rank, and breaks the tie between releases that differ in lazy modules alone.
   */
  digest: string;
  /** The tasks that this process runs. */
  tasks: string[];
  /** The schedules of those tasks. */
  drafts: ScheduleDraft[];
}

/** Reads the `cron` options of the app's handlers. Throws if a payload cannot be used. */
export async function readRelease(
  registry: TaskRegistry,
  codec: PayloadCodec,
  startedAt: number,
): Promise<Release> {
  const handlers = [...registry.all().values()];
  const drafts = await Promise.all(
    handlers.map((one) => {
      const draft = draftOf(one, codec);
      // A bad one is refused by itself, and must not take others that came with it along.
      return registry.cameLate(one) ? draft.catch(() => undefined) : draft;
    }),
  );
  const scheduled = drafts.filter((draft) => draft !== undefined);
  const first = handlers.filter((one) => !registry.cameLate(one)).map(({ policy }) => policy.name);
  const lines = scheduled
    .filter(({ task }) => first.includes(task))
    .map((draft) => {
      const { task, timetable, catchUp, payload } = draft;
      return JSON.stringify([task, storedExpression(draft), timetable.timeZone, catchUp, payload]);
    });
  const digest = createHash('sha256')
    .update(JSON.stringify([...first, ...lines].sort()))
    .digest('hex');
  const tasks = registry.selected().map(({ policy }) => policy.name);
  return {
    digest: first.length === handlers.length ? digest : `${digest}+${startedAt}`,
    tasks,
    drafts: scheduled.filter(({ task }) => tasks.includes(task)),
  };
}

/** The schedule of a handler, if it has one. Rejects if its payload cannot be used. */
export async function draftOf(
  { policy, label }: TaskHandler,
  codec: PayloadCodec,
): Promise<ScheduleDraft | undefined> {
  try {
    return policy.cron && (await toDraft(policy.name, policy, policy.cron, codec));
  } catch (error) {
    throw new InvalidOptionError(`Cannot use the cron of the handler ${label}: ${reasonOf(error)}`);
  }
}
