import type { ClientBase } from 'pg';
import type { SqlExecutor } from './transaction.js';

/** The transaction runs on a `pg` client that the queue can reach. */
export interface ClientAccess {
  kind: 'client';
  /** While a transaction is open, a promise must be settled already, or the write could be overtaken. */
  connect(): ClientBase | Promise<ClientBase>;
  /** The library says that a transaction is open. Otherwise one may be, or not. */
  begun: boolean;
  /** An object that stands for this one transaction, and goes on running SQL after its end. */
  handle?: object;
}

/** The library runs SQL in the transaction, and keeps its connection to itself. */
export interface ExecutorAccess extends Pick<SqlExecutor, 'execute'> {
  kind: 'executor';
  /** The same object for all calls with one transaction. */
  handle: object;
  /** As for a client. */
  begun: boolean;
  /** The handle may serve one transaction after another. */
  reusable?: boolean;
  /** The library sends overlapping statements one by one, in the order of the calls. */
  queues?: boolean;
  /** The library neither sends nor refuses a statement that waited behind the transaction's end. */
  dropsLate?: boolean;
  /** For a library that knows when a savepoint has ended, and runs its SQL all the same. */
  isOver?(): Promise<boolean>;
}

/** What the queue found behind an object that was given as a transaction. */
export type Access =
  | ClientAccess
  | ExecutorAccess
  /** A manager on which each write commits by itself. */
  | { kind: 'none' }
  /** What a library starts its transactions from, such as a Prisma client. */
  | { kind: 'root'; name: string }
  | { kind: 'ended' };

/** Knows one library's objects by their members, and gives undefined for all others. */
export type Adapter<Members> = (given: Partial<Members>) => Access | undefined;
