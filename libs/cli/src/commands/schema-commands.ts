import {
  Database,
  MIGRATIONS,
  checkInteger,
  migrationSql,
} from '../../../pg-queue/src/internal.js';
import { numeric } from '../command.js';
import type { Command } from '../command.js';

/** `pg-queue migrate` */
export const migrate: Command = {
  summary: "Create the queue's schema, or bring it up to date",
  async run({ connect, names }) {
    const app = await connect('run');
    await app.get(Database).indexed;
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
  async run({ flags, names }) {
    const from = checkInteger('--from', numeric(flags.from) ?? 0, 0, MIGRATIONS.length);
    const text = migrationSql(names, from);
    return { data: { from, to: MIGRATIONS.length, sql: text }, lines: text.split('\n') };
  },
};
