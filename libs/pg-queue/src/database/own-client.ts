import pg from 'pg';
import type { ClientConfig } from 'pg';

/** Where `pg` keeps what it has merged from the config, the URL, the environment and its defaults. */
interface Parsed {
  connectionParameters: Record<string, unknown> & { options?: string };
}

const TIMEOUT_PARAMETERS = [
  'query_timeout',
  'statement_timeout',
  'lock_timeout',
  'idle_in_transaction_session_timeout',
];

/** One argument in `options`, with the `-c` before it. A backslash escapes a space. */
const ARGUMENT = /(?:-c\s+)?(?:\\.|\S)+/g;
const SETS_TIMEOUT = /^(-c\s*|--)[\w-]+[_-]timeout=/i;

/** A client for the queue's own connections. It sheds the timeouts that were meant for the app. */
export class OwnClient extends pg.Client {
  constructor(config: ClientConfig) {
    super(config);
    const { connectionParameters: parameters } = this as unknown as Parsed;
    for (const name of TIMEOUT_PARAMETERS) parameters[name] = false;
    // The rest may choose a role, or tell a proxy which server is meant.
    parameters.options &&= parameters.options
      .replace(ARGUMENT, (argument) => (SETS_TIMEOUT.test(argument) ? '' : argument))
      .trim();
  }
}
