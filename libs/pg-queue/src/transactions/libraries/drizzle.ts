import type { ClientBase } from 'pg';
import type { Adapter } from '../access.js';

interface PostgresJs {
  unsafe(sql: string, values: unknown[]): Promise<unknown[]>;
  begin?: unknown;
}

interface Database {
  /** Made anew for each `tx`, so it tells them apart behind any proxy. */
  _: object;
  $with: unknown;
  rollback: unknown;
  session?: { client?: ClientBase | PostgresJs };
}

/** A `tx`, through the driver in its session. Drizzle itself runs SQL even after the transaction. */
export const drizzle: Adapter<Database> = (given) => {
  if (!given.$with) return undefined;
  if (!given.rollback) return { kind: 'root', name: 'the Drizzle database' };
  const client = given.session?.client;
  if (!client || !('unsafe' in client)) {
    return { kind: 'client', connect: () => client as ClientBase, begun: true, handle: given._ };
  }
  return {
    kind: 'executor',
    // postgres.js sends a query only when its `then` is called, and an await would put that off.
    execute: (sql, values) => client.unsafe(sql, values).then((rows) => rows),
    handle: given._ ?? given,
    begun: true,
    queues: true,
    // Version 3, whose transactions have no `begin`.
    dropsLate: !client.begin,
  };
};
