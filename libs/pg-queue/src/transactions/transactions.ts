import { Injectable } from '@nestjs/common';
import type { ClientBase } from 'pg';
import { Database } from '../database/database.js';
import { InvalidOptionError } from '../support/errors.js';
import { isPromise } from '../support/maybe-promise.js';
import type { Access, ClientAccess, ExecutorAccess } from './access.js';
import { CommitWatch } from './commit-watch.js';
import { nativeAccess } from './libraries/pg.js';
import { notATransaction, recognize } from './libraries/recognize.js';
import { MarkedExecutor } from './marked-executor.js';
import { tooLate } from './too-late.js';
import { CurrentTransaction } from './transaction.js';
import type { Transaction, TransactionOptions } from './transaction.js';
import { WatchedClient } from './watched-client.js';
import type { WriteCall } from './write.js';

/** A transaction of the caller's, in a form that `Transactions.write` can use. */
export type CallerTransaction = Exclude<Access, { kind: 'none' | 'root' }>;

/**
 * The one way into the caller's transaction. A write belongs to the transaction that was open when it
 * was called, so nothing may be awaited between the user's call and `write`.
 */
@Injectable()
export class Transactions {
  private readonly commits: CommitWatch;
  private readonly endedHandles = new WeakSet<object>();

  constructor(
    private readonly database: Database,
    private readonly current: CurrentTransaction,
  ) {
    this.commits = new CommitWatch(database);
  }

  /** The transaction that the options name, or else the current one. Undefined if there is none. */
  find({ transaction }: TransactionOptions): CallerTransaction | undefined {
    if (transaction != null) return this.of(transaction);
    const current = this.current.find();
    const access = current == null ? undefined : recognize(current);
    // Libraries that keep the transaction for the app give the client itself while none is open.
    return access?.kind === 'none' || access?.kind === 'root' ? undefined : access;
  }

  /** Undefined for a manager on which each write commits by itself. */
  of(transaction: Transaction): CallerTransaction | undefined {
    const access = recognize(transaction);
    if (access.kind !== 'root') return access.kind === 'none' ? undefined : access;
    throw new InvalidOptionError(
      `transaction is ${access.name} itself. Pass what it hands to your transaction.`,
    );
  }

  /** Writes in the transaction or not at all. Without one, it writes on the queue's own connection. */
  async write<Params extends object, Row>(
    transaction: CallerTransaction | undefined,
    call: WriteCall<Params, Row>,
  ): Promise<Row[]> {
    const { database } = this;
    const params = database.isOpen
      ? call.params
      : Promise.all([call.params, database.open()]).then(([known]) => known);
    // The transaction may be refused before anybody has waited for these.
    if (isPromise(params)) params.catch(() => undefined);
    switch (transaction?.kind) {
      case 'ended':
        throw tooLate('released');
      case 'executor':
        return this.throughExecutor(transaction, { ...call, params });
      case 'client': {
        const found = transaction.connect();
        const client = isPromise(found) ? await found : found;
        return this.onClient(transaction, client, { ...call, params });
      }
      default: {
        const rows = await database.run(call.write, await params);
        call.afterwards?.(rows);
        return rows;
      }
    }
  }

  /** Resolves once all transactions that have ended by now have had their hints. */
  flush(): Promise<void> {
    return this.commits.flush();
  }

  private throughExecutor<Params extends object, Row>(
    access: ExecutorAccess,
    call: WriteCall<Params, Row>,
  ): Promise<Row[]> {
    return MarkedExecutor.of(access.handle).write(this.database.names, call, access, this.commits);
  }

  private onClient<Params extends object, Row>(
    { begun, handle }: ClientAccess,
    client: ClientBase,
    call: WriteCall<Params, Row>,
  ): Promise<Row[]> {
    if (typeof client?.query !== 'function') throw notATransaction();
    if (!WatchedClient.canWatch(client))
      return this.throughExecutor(nativeAccess(client, begun), call);
    if (handle && this.endedHandles.has(handle)) throw tooLate('ended');
    const afterwards = handle
      ? (rows: Row[]): void => {
          this.endedHandles.add(handle);
          call.afterwards?.(rows);
        }
      : call.afterwards;
    return WatchedClient.of(client).write(this.database.names, { ...call, afterwards }, begun);
  }
}
