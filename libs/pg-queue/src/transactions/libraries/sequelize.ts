import type { ClientBase } from 'pg';
import type { Adapter } from '../access.js';

interface Transaction {
  afterCommit: unknown;
  connection: ClientBase;
  finished?: 'commit' | 'rollback';
  /** Set in a savepoint. */
  parent?: Transaction;
}

/** A `Transaction`, managed or not. */
export const sequelize: Adapter<Transaction> = (given) => {
  if (typeof given.afterCommit !== 'function') return undefined;
  if (hasEnded(given)) return { kind: 'ended' };
  return { kind: 'client', connect: () => given.connection as ClientBase, begun: true };
};

function hasEnded({ finished, parent }: Partial<Transaction>): boolean {
  return finished !== undefined || (parent != null && hasEnded(parent));
}
