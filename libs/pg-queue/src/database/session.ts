import type { Client } from 'pg';
import type { Call } from './statement.js';

/** Whatever the role or the database sets for the app, the queue's statements assume these. */
const BASE_SETTINGS = {
  default_transaction_isolation: `'read committed'`,
  datestyle: 'iso',
  timezone: 'utc',
  extra_float_digits: '1',
  jit: 'off',
  statement_timeout: `'5min'`,
  lock_timeout: `'2s'`,
  idle_session_timeout: '0',
  // These two free the locks of a process that froze, or was cut off, in mid-statement.
  idle_in_transaction_session_timeout: `'60s'`,
  tcp_user_timeout: `'60s'`,
};

/**
 * A queue's table swings between empty and huge faster than statistics follow. Each of the queue's
 * statements has one good plan, index lookups in nested loops, and these leave no other.
 */
const PLANNER_SETTINGS = {
  enable_seqscan: 'off',
  enable_bitmapscan: 'off',
  enable_hashjoin: 'off',
  enable_mergejoin: 'off',
  plan_cache_mode: 'force_generic_plan',
};

function assign(command: 'set' | 'set local', settings: Record<string, string>): string {
  return Object.entries(settings)
    .map(([name, value]) => `${command} ${name} = ${value};`)
    .join('');
}

function assignBase(command: 'set' | 'set local'): string {
  // PostgreSQL has this setting only from version 17.
  return `${assign(command, BASE_SETTINGS)}
    select set_config('transaction_timeout', '0', ${command === 'set local'})
    where current_setting('transaction_timeout', true) <> '0';`;
}

const BEGIN = 'begin isolation level read committed;' + assignBase('set local');
const SET_SESSION = assignBase('set') + assign('set', PLANNER_SETTINGS);
const BEGIN_PINNED = BEGIN + assign('set local', PLANNER_SETTINGS);
const BEGIN_BITMAPS = BEGIN_PINNED + 'set local enable_bitmapscan = on;';
const BEGIN_FREE =
  BEGIN +
  Object.keys(PLANNER_SETTINGS)
    .map((name) => `set local ${name} to default;`)
    .join('');

/** Whether a client talks to the server itself. A pooler makes up the process id that it announces. */
export async function isDirect(client: Client): Promise<boolean> {
  const { rows } = await client.query<{ pid: number }>('select pg_backend_pid() as pid');
  return rows[0].pid === (client as Client & { processID?: number }).processID;
}

/** Drops a connection without waiting for a server that may never answer. */
export function destroy(client: Client): void {
  client.end().catch(() => undefined);
  client.connection.stream.destroy();
}

/**
 * One of the queue's own connections.
 *
 * A direct one keeps its settings and prepared statements. Behind a pooler the server connection is
 * shared with strangers, so each statement gets a short transaction with local settings instead.
 */
export class Session {
  private static readonly known = new WeakMap<Client, Session>();

  private constructor(
    private readonly client: Client,
    private readonly direct: boolean,
  ) {}

  /** The session of a client that has been set up. */
  static of(client: Client): Session | undefined {
    return Session.known.get(client);
  }

  /** Prepares a new client. */
  static async setUp(client: Client): Promise<Session> {
    const session = new Session(client, await isDirect(client));
    if (session.direct) await client.query(SET_SESSION);
    Session.known.set(client, session);
    return session;
  }

  /** Whether a statement may be sent before the last is answered. Older versions of `pg` cannot. */
  get pipelines(): boolean {
    return this.direct && this.client.pipeline === true;
  }

  /** Runs one statement with its plan pinned, and commits. */
  async run<Row>({ name, statement }: Call<Row>): Promise<Row[]> {
    const { rows } =
      this.direct && !statement.bitmaps
        ? await this.client.query({ name, ...statement })
        : await this.within(statement.bitmaps ? BEGIN_BITMAPS : BEGIN_PINNED, () =>
            this.client.query(statement),
          );
    return rows as Row[];
  }

  /** Runs work in a transaction in which the planner is free, for queries of no fixed shape. */
  transaction<T>(work: () => Promise<T>): Promise<T> {
    return this.within(BEGIN_FREE, work);
  }

  private async within<T>(begin: string, work: () => Promise<T>): Promise<T> {
    try {
      await this.client.query(begin);
      const result = await work();
      await this.client.query('commit');
      return result;
    } catch (error) {
      await this.client.query('rollback').catch(() => destroy(this.client));
      throw error;
    }
  }
}
