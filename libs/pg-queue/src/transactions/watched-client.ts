import type { EventEmitter } from 'node:events';
import type { ClientBase } from 'pg';
import type { SchemaNames } from '../database/schema-names.js';
import type { BoundStatement } from '../database/statement.js';
import { TYPE_PARSERS } from '../database/type-parsers.js';
import { after } from '../support/deadline.js';
import { isPromise } from '../support/maybe-promise.js';
import { Place } from './place.js';
import { tooLate } from './too-late.js';
import type { WriteCall } from './write.js';

/** The members of a `pg` client that its types leave out. */
interface Internals {
  /** The server's messages. `pg-native` has none. */
  connection: EventEmitter;
  readyForQuery?: boolean;
  getTransactionStatus?(): string | null;
  _activeQuery?: unknown;
  activeQuery?: unknown;
  _connected?: boolean;
  _queryable?: boolean;
  _queryQueue?: unknown[];
  _sentQueryQueue?: unknown[];
  queryQueue?: unknown[];
}

/** How long a savepoint that began after a write may sit idle before that write is refused. */
const PATIENCE_MS = 2000;

/** A write that has been called, and not sent. */
interface Waiting {
  place: Place;
  /** Undefined until its parameters are known. */
  statement: BoundStatement | undefined;
  answered(rows: unknown[]): void;
  reject(error: unknown): void;
}

/**
 * Writes on the caller's `pg` client. A write is sent only while nothing else is on its way, and only
 * if the server has reported nothing since the call that would put it in another transaction. That
 * costs no round trip, and is right even for a ROLLBACK that was queued but unanswered at the call.
 */
export class WatchedClient {
  private static readonly known = new WeakMap<ClientBase, WatchedClient>();

  private readonly internals: Internals;
  private readonly waiting = new Set<Waiting>();
  private readonly atEnd: (() => void)[] = [];
  /** The statements, whoever's, that the server was seen to answer, and the queue's that it has not. */
  private answers = 0;
  private unanswered = 0;
  private listening = false;
  /** Undefined until the server next says, on a version of `pg` that does not keep it. */
  private inTransaction: boolean | undefined;
  private lastFailed = false;
  private cancelPatience: (() => void) | undefined;

  private constructor(private readonly client: ClientBase) {
    this.internals = client as unknown as Internals;
  }

  /** The one watcher of a client. */
  static of(client: ClientBase): WatchedClient {
    let watched = WatchedClient.known.get(client);
    if (!watched) WatchedClient.known.set(client, (watched = new WatchedClient(client)));
    return watched;
  }

  /** Whether a client shows the server's messages. */
  static canWatch(client: ClientBase): boolean {
    return typeof (client as Partial<Internals>).connection?.prependListener === 'function';
  }

  /** `begun` makes it an error if no transaction is open. */
  write<Params extends object, Row>(
    names: SchemaNames,
    { write, params, afterwards }: WriteCall<Params, Row>,
    begun: boolean,
  ): Promise<Row[]> {
    return new Promise((resolve, reject) => {
      this.listen(true);
      const waiting: Waiting = {
        place: new Place(
          this.answers + Number(this.hasJustFailed),
          this.answers + this.backlog,
          begun,
        ),
        statement: undefined,
        reject,
        answered: (rows) => {
          if (afterwards) this.atEnd.push(() => afterwards(rows as Row[]));
          resolve(rows as Row[]);
        },
      };
      const ready = (known: Params): void => {
        waiting.statement = write.bind(names, known);
        this.advance();
      };
      this.waiting.add(waiting);
      if (!isPromise(params)) return ready(params);
      params.then(ready).catch((error: unknown) => {
        this.waiting.delete(waiting);
        reject(error);
        this.advance();
      });
    });
  }

  /** The statements that the client has been given, and the server has not answered. */
  private get backlog(): number {
    const { internals } = this;
    // Such a client answers for itself: it refuses the write, or keeps it until it has connected.
    if (internals._queryable === false || internals._connected === false) return 0;
    const queued = internals._queryQueue ?? internals.queryQueue ?? [];
    const sent = internals._sentQueryQueue ?? [];
    return Number(internals.readyForQuery === false) + queued.length + sent.length;
  }

  /** `pg` reports an error to its caller at once, before the server has said where that leaves things. */
  private get hasJustFailed(): boolean {
    const { internals } = this;
    const active = '_activeQuery' in internals ? internals._activeQuery : internals.activeQuery;
    return internals.readyForQuery === false && active === null;
  }

  private readonly advance = (): void => {
    for (const waiting of this.waiting) {
      if (this.backlog > 0) break;
      if (!waiting.statement) continue;
      if (waiting.place.begun && this.inTransaction === undefined) {
        // Any statement makes the server say whether a transaction is open.
        this.send({ text: 'select', values: [] }, ignore, (error) => this.fail(waiting, error));
        break;
      }
      const lateness = waiting.place.lateness(this.inTransaction);
      if (lateness === 'nested') {
        this.cancelPatience ??= after(PATIENCE_MS, this.giveUpOnSavepoint);
        continue;
      }
      this.waiting.delete(waiting);
      if (lateness) waiting.reject(tooLate(lateness));
      else this.send(waiting.statement, waiting.answered, waiting.reject);
    }
    this.settle();
  };

  /** The caller may be waiting, inside the savepoint, for the very write that waits for its end. */
  private readonly giveUpOnSavepoint = (): void => {
    this.cancelPatience = undefined;
    for (const waiting of this.waiting) {
      if (this.backlog === 0 && waiting.place.lateness(this.inTransaction) === 'nested')
        this.fail(waiting, tooLate('nested'));
    }
    this.settle();
  };

  private send(
    statement: BoundStatement,
    answered: Waiting['answered'],
    reject: Waiting['reject'],
  ): void {
    const answer = this.client.query({ ...statement, types: TYPE_PARSERS });
    this.unanswered++;
    void answer
      .then(({ rows }) => answered(rows), reject)
      .then(() => {
        this.unanswered--;
        this.advance();
      });
  }

  private fail(waiting: Waiting, error: unknown): void {
    this.waiting.delete(waiting);
    waiting.reject(error);
  }

  private settle(): void {
    if (!this.inTransaction) for (const callback of this.atEnd.splice(0)) callback();
    if (this.waiting.size + this.unanswered + this.atEnd.length === 0) this.listen(false);
  }

  private listen(listening: boolean): void {
    if (listening === this.listening) return;
    this.listening = listening;
    const status = this.internals.getTransactionStatus?.();
    this.inTransaction = status ? status !== 'I' : undefined;
    this.lastFailed = false;
    // In front of the client's own listeners, which go on to its next statement.
    const method = listening ? 'prependListener' : 'off';
    this.internals.connection[method]('commandComplete', this.onCommand);
    this.internals.connection[method]('errorMessage', this.onError);
    this.internals.connection[method]('readyForQuery', this.onReady);
    this.internals.connection[method]('end', this.onEnd);
    this.client[method]('drain', this.advance);
  }

  private readonly onCommand = ({ text }: { text: string }): void => {
    if (!Place.isBoundary(text)) return;
    for (const { place } of this.waiting) place.passed(text, this.answers);
  };

  private readonly onError = (): void => {
    this.lastFailed = true;
  };

  /** Unlike an ORM's hooks, this is right for savepoints and for a COMMIT that is sent as plain SQL. */
  private readonly onReady = ({ status }: { status: string }): void => {
    // A COMMIT that fails ends the transaction without saying so.
    if (status === 'I' && (this.inTransaction ?? this.lastFailed))
      this.onCommand({ text: 'COMMIT' });
    this.answers++;
    this.cancelPatience?.();
    this.cancelPatience = undefined;
    this.inTransaction = status !== 'I';
    this.lastFailed = false;
    this.settle();
  };

  private readonly onEnd = (): void => {
    for (const waiting of this.waiting) this.fail(waiting, tooLate('ended'));
    this.inTransaction = false;
    this.settle();
  };
}

function ignore(): void {}
