import { randomUUID } from 'node:crypto';
import type { SchemaNames } from '../database/schema-names.js';
import { sqlStateOf } from '../database/sql-errors.js';
import type { BoundStatement } from '../database/statement.js';
import { InvalidOptionError } from '../errors.js';
import { Gate } from '../support/gate.js';
import { isPromise } from '../support/maybe-promise.js';
import { reasonOf, show } from '../support/text.js';
import type { ExecutorAccess } from './access.js';
import type { CommitWatch } from './commit-watch.js';
import { setMark } from './sql/set-mark.js';
import { tooLate } from './too-late.js';
import type { GuardedAnswer, Mark, WriteCall } from './write.js';

/** How Prisma, Kysely and postgres.js refuse a statement themselves. */
const SAYS_ENDED =
  /transaction (is already|already closed|has ended|not found|was rolled back)|(committed|expired|closed) transaction|transaction that (was rolled back|is (being )?closed)/i;

/** A mark that is in use by some writes. */
interface Marking {
  name: string;
  /** Known at once, except where the library has to be asked whether a transaction is open. */
  mark: Mark | Promise<Mark>;
  placed: Promise<unknown>;
  writes: number;
}

/** A session never forgets the name of a setting, so names are used again. */
const freeNames: string[] = [];
let namesMade = 0;

/**
 * Writes through a library that hides its connection. At the call it leaves a mark in the transaction,
 * and the server carries out the write only if that mark is still there.
 */
export class MarkedExecutor {
  private static readonly known = new WeakMap<object, MarkedExecutor>();

  private readonly oneWriteAtATime = new Gate(1);
  /** The mark that is on its way. Writes that are called meanwhile share it. */
  private placing: Marking | undefined;
  /** The transaction in which the handle was first used. */
  private xid: string | null = null;

  private constructor(private access: ExecutorAccess) {}

  /** The one executor of a handle. */
  static of(access: ExecutorAccess): MarkedExecutor {
    let executor = MarkedExecutor.known.get(access.handle);
    if (!executor) MarkedExecutor.known.set(access.handle, (executor = new MarkedExecutor(access)));
    executor.access = access;
    return executor;
  }

  async write<Params extends object, Row>(
    names: SchemaNames,
    { write, params, afterwards }: WriteCall<Params, Row>,
    commits: CommitWatch,
  ): Promise<Row[]> {
    const marking = (this.placing ??= this.placeMark(names));
    const send = (known: Params, mark: Mark): Promise<string> =>
      this.execute(write.guarded.bind(names, { ...known, ...mark }));
    marking.writes++;
    try {
      // A write that is ready goes right behind its mark, where the library can take both at once.
      const sending =
        this.access.queues && !isPromise(params)
          ? send(params, marking.mark as Mark)
          : Promise.all([params, marking.mark, marking.placed]).then(([known, mark]) =>
              this.oneWriteAtATime.pass(() => send(known, mark)),
            );
      const [answer] = await Promise.all([sending, marking.placed]);
      const { admitted, rows, xid } = JSON.parse(answer) as GuardedAnswer<Row>;
      if (!admitted) throw tooLate('unknown');
      if (afterwards && xid) commits.after(xid, () => afterwards(rows ?? []));
      return rows ?? [];
    } finally {
      void marking.placed
        .catch(() => undefined)
        .then(() => --marking.writes === 0 && freeNames.push(marking.name));
    }
  }

  private placeMark(names: SchemaNames): Marking {
    const name = freeNames.pop() ?? `nest_pg_queue.mark_${namesMade++}`;
    const mark = { markName: name, markValue: randomUUID() };
    const outside = this.access.isOutside?.();
    const placed = this.execute(setMark.bind(names, { ...mark, xid: this.xid }))
      .then((xid) => (this.xid ??= this.access.reusable ? null : xid))
      .finally(() => (this.placing = undefined));
    return {
      name,
      mark: outside?.then((is) => (is ? { ...mark, markName: null } : mark)) ?? mark,
      placed,
      writes: 0,
    };
  }

  private async execute({ text, values }: BoundStatement): Promise<string> {
    let rows: readonly unknown[];
    try {
      rows = await this.access.execute(
        text,
        values.map((value) => (value === null ? null : String(value))),
      );
    } catch (error) {
      throw !sqlStateOf(error) && SAYS_ENDED.test(reasonOf(error))
        ? tooLate('ended', error)
        : error;
    }
    const { answer } = Object(rows?.[0]) as { answer?: unknown };
    if (typeof answer === 'string') return answer;
    throw new InvalidOptionError(
      `The execute method of a transaction must give an array of rows, each an object, but gave ${show(rows)}`,
    );
  }
}
