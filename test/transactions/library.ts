import { defineTask } from 'nest-pg-queue';
import type { Transaction } from 'nest-pg-queue';

export type Isolation = 'repeatable read' | 'serializable';
type Work<Tx> = (transaction: Tx) => Promise<unknown>;

/** An open database of one library, used as its own manual says. `Tx` must need no cast. */
export interface Db<Tx extends Transaction = any> {
  transaction(work: Work<Tx>, isolation?: Isolation): Promise<unknown>;
  savepoint(transaction: Tx, work: Work<Tx>): Promise<unknown>;
  sql(transaction: Tx, text: string): Promise<unknown>;
  /** What the library starts its transactions from, if that is not one itself. */
  root?: Transaction;
  close(): Promise<unknown>;
}

/** A library whose transactions the queue takes. */
export interface Library {
  connect(url: string, poolSize: number): Promise<Db>;
  /** After its end, a transaction is a connection with none open, which enqueues at once. */
  outlivesItsEnd?: boolean;
  /** The queue cannot see its connection, so nothing tells a waiting write that a savepoint has begun. */
  hidesConnection?: boolean;
  /** Its savepoints can overtake even a write that is ready. */
  savepointsOvertake?: boolean;
  /** It serves one transaction after another, so the queue cannot tell which one was meant. */
  reusable?: boolean;
  /** It never frees a connection whose COMMIT failed, and then cannot close. */
  leaksOnFailedCommit?: boolean;
}

/** Ties a library's types together, so that the compiler checks its transaction against the queue's. */
export function db<Tx extends Transaction>(opened: Db<Tx>): Db {
  return opened;
}

/** A savepoint in plain SQL, for libraries that have no call for one. */
export async function plainSavepoint(run: (text: string) => Promise<unknown>, work: () => unknown) {
  await run('savepoint step');
  try {
    await work();
    await run('release savepoint step');
  } catch (error) {
    await run('rollback to savepoint step');
    await run('release savepoint step');
    throw error;
  }
}

/** The task `a`, with an async schema that accepts anything once the promise resolves. */
export function checkedAfter(checked: Promise<unknown>) {
  const validate = (value: unknown) => checked.then(() => ({ value }));
  return defineTask('a', { schema: { '~standard': { version: 1, vendor: 'test', validate } } });
}
