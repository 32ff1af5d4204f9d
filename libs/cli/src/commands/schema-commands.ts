import {
  Database,
  MIGRATIONS,
  after,
  checkInteger,
  migrationSql,
  reasonOf,
  succeedsWithin,
} from '../../../pg-queue/src/internal.js';
import { numeric } from '../command.js';
import type { Command, Invocation } from '../command.js';
import { readIndexBuild } from '../sql/read-index-build.js';
import type { IndexBuild } from '../sql/read-index-build.js';

const SLOW_MIGRATION_MS = 2000;
const LOOK_EVERY_MS = 500;

/** `pg-queue migrate` */
export const migrate: Command = {
  summary: "Create the queue's schema, or bring it up to date",
  async run({ connect, names, warn }) {
    const cancelNotice = after(SLOW_MIGRATION_MS, () =>
      warn(
        'Still connecting or migrating. A migration waits up to four minutes for open transactions ' +
          "and backups that use the queue's tables, while jobs go on.",
      ),
    );
    const app = await connect('run').finally(cancelNotice);
    await followIndexes(app.get(Database), warn).catch((cause: unknown) => {
      throw new Error(
        `Schema ${names.schema} is migrated and works, but this command could not build its indexes: ` +
          `${reasonOf(cause)}. Run it again as the schema's owner, on a direct connection.`,
        { cause },
      );
    });
    return {
      data: { schema: names.unquoted, version: MIGRATIONS.length },
      lines: [`Schema ${names.schema} is up to date.`],
    };
  },
};

/** `pg-queue sql` */
export const sql: Command = {
  summary: 'Print the migrations, to run in one transaction with your own tool',
  flags: { from: 'The version that is installed. Default: 0, for none' },
  async run({ flags, names, warn }) {
    const from = checkInteger('--from', numeric(flags.from) ?? 0, 0, MIGRATIONS.length);
    let text = migrationSql(names, from);
    // Only a table from before migration 2 can be too large to be indexed within it.
    if (from === 1) {
      const notice =
        'Unless the jobs table is tiny, indexes remain to be built, which no transaction can do without ' +
        `stalling jobs. Afterwards, run: npx pg-queue migrate --schema ${names.unquoted}`;
      warn(notice);
      text = `-- ${notice}\n\n${text}`;
    }
    return { data: { from, to: MIGRATIONS.length, sql: text }, lines: text.split('\n') };
  },
};

/** Waits for the indexes that are built after the migration, and says how that goes. */
async function followIndexes(database: Database, warn: Invocation['warn']): Promise<void> {
  const ended = database.indexed.catch(() => undefined);
  let said: string | undefined;
  while (!(await succeedsWithin(ended, LOOK_EVERY_MS))) {
    // The build has a connection of its own, and must not be given up for want of a report.
    const [build] = await database.run(readIndexBuild, {}).catch(() => []);
    if (!said)
      warn(
        'The schema is migrated. Its indexes are being built, while jobs go on. It is safe to stop this and run it again.',
      );
    const news = build ? describe(build) : (said ?? 'Waiting for the build to begin');
    if (news !== said) warn((said = news));
  }
  await database.indexed;
}

function describe({ index, phase, percent, waitsFor }: IndexBuild): string {
  if (waitsFor !== null) return `${index}: waiting for the transaction of process ${waitsFor}`;
  // In tens, so that a long build writes few lines.
  const share =
    percent === null || phase.startsWith('waiting') ? '' : `, ${percent - (percent % 10)}%`;
  return `${index}: ${phase}${share}`;
}
