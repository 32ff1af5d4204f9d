import type { ClientBase } from 'pg';
import type { Adapter } from '../access.js';

interface Knex {
  queryBuilder: unknown;
  client: { acquireConnection(): Promise<ClientBase> };
  isCompleted(): boolean;
}

/** A `trx`, whose client always gives the same connection. */
export const knex: Adapter<Knex> = (given) => {
  const { client } = given;
  if (typeof given.queryBuilder !== 'function' || !client?.acquireConnection) return undefined;
  if (!given.isCompleted) return { kind: 'root', name: 'the Knex instance' };
  if (given.isCompleted()) return { kind: 'ended' };
  return { kind: 'client', connect: () => client.acquireConnection(), begun: true };
};
