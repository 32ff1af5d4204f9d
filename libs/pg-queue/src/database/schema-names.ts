import { refuse } from '../support/checks.js';

/** Not `pg_queue`: PostgreSQL reserves the prefix `pg_` for its own schemas. */
export const DEFAULT_SCHEMA = 'pgqueue';

/** Safe to write into SQL between quotes, and short enough to leave room for a channel's suffix. */
const SAFE_NAME = /^[A-Za-z_][\w-]{0,54}$/;

/** The names that follow from a queue's schema. All are safe to write into SQL. */
export class SchemaNames {
  /** The schema as a quoted identifier. */
  readonly schema: string;
  /** Carries the name of a task that may have work. */
  readonly wakeChannel: string;
  /** Carries the id of a running job that was cancelled or, after a prefix, is now followed. */
  readonly cancelChannel: string;
  /** Carries the id of a watched job that changed. */
  readonly watchChannel: string;

  constructor(readonly unquoted: string) {
    if (typeof unquoted !== 'string' || !SAFE_NAME.test(unquoted)) {
      refuse('schema', '1 to 55 letters, digits, "_" or "-", led by a letter or "_"', unquoted);
    }
    if (unquoted.startsWith('pg_')) {
      refuse('schema', 'without the prefix "pg_", which PostgreSQL reserves', unquoted);
    }
    this.schema = `"${unquoted}"`;
    this.wakeChannel = `${unquoted}.wake`;
    this.cancelChannel = `${unquoted}.cancel`;
    this.watchChannel = `${unquoted}.watch`;
  }
}
