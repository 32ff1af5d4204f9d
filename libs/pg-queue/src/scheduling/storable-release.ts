import type { Database } from '../database/database.js';
import { findRefusedTexts } from '../database/refused-texts.js';
import { logger } from '../support/outage-log.js';
import { show } from '../support/text.js';
import type { Release } from './release.js';

/**
 * A release without the tasks and schedules that the database's encoding cannot hold. A release is
 * declared in one statement, so one of them would stop all the others.
 */
export async function storableRelease(database: Database, release: Release): Promise<Release> {
  const { tasks, drafts } = release;
  const refused = await findRefusedTexts(database, [
    ...tasks,
    ...drafts.map(({ payload }) => payload),
  ]);
  return {
    ...release,
    tasks: tasks.filter((task) => !refused.has(task)),
    drafts: drafts.filter(({ name, task, payload }) => {
      const reason = refused.get(task) ?? refused.get(payload);
      if (reason)
        logger.error(`Schedule ${show(name)} cannot be stored, and will not fire: ${reason}`);
      return !reason;
    }),
  };
}
