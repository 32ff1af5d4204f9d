import type { Adapter } from '../access.js';
import type { SqlExecutor } from '../transaction.js';

/** The user's own way into any other library. */
export const sqlExecutor: Adapter<SqlExecutor> = (given) =>
  typeof given.execute === 'function'
    ? {
        kind: 'executor',
        execute: (sql, values) => (given as SqlExecutor).execute(sql, values),
        handle: given,
        reusable: true,
        begun: true,
      }
    : undefined;
