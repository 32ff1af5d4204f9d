import type { ClientBase } from 'pg';
import type { Adapter, ExecutorAccess } from '../access.js';

/** A client, from a pool or not. */
export const pg: Adapter<ClientBase> = (given) =>
  typeof given.escapeIdentifier === 'function' && typeof given.query === 'function'
    ? { kind: 'client', connect: () => given as ClientBase, begun: false }
    : undefined;

/** A client of `pg-native`, which keeps the server's messages to itself. */
export function nativeAccess(client: ClientBase, begun: boolean): ExecutorAccess {
  return {
    kind: 'executor',
    // Even an empty list would have it prepare the statement.
    execute: async (sql, values) =>
      (await client.query(sql, values.length > 0 ? values : undefined)).rows as unknown[],
    handle: client,
    reusable: true,
    begun,
  };
}
