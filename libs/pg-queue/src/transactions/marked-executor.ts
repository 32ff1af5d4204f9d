import { randomUUID } from 'node:crypto';
import type { SchemaNames } from '../database/schema-names.js';
import { sqlStateOf } from '../database/sql-errors.js';
import type { BoundStatement } from '../database/statement.js';
import { succeedsWithin } from '../support/deadline.js';
import { InvalidOptionError } from '../support/errors.js';
import { Gate } from '../support/gate.js';
import { isPromise } from '../support/maybe-promise.js';
import { reasonOf, show } from '../support/text.js';
import type { ExecutorAccess } from './access.js';
import type { CommitWatch } from './commit-watch.js';
import { setMark } from './sql/set-mark.js';
import type { MarkAnswer } from './sql/set-mark.js';
import { tooLate } from './too-late.js';
import type { GuardedAnswer, Mark, WriteCall } from './write.js';

/** How Prisma, Kysely and postgres.js refuse a statement themselves. */
const SAYS_ENDED =
  /transaction (is already|already closed|has ended|not found|was rolled back)|(committed|expired|closed) transaction|transaction that (was rolled back|is (being )?closed)/i;

/** Once a transaction is over, the answer to a write that was part of it has long been on its way. */
const LAST_ANSWER_MS = 500;

/** Kysely wakes every waiting statement after each one, so a longer line waits here. */
const MAX_SENT_AT_ONCE = 32;

/** A mark that is in use by some writes. */
interface Marking {
  mark: Mark & { markName: string };
  placed: Promise<MarkAnswer>;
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
  private xid: string | undefined;
  private ended = false;

  /** The one executor of a handle. */
  static of(handle: object): MarkedExecutor {
    let executor = MarkedExecutor.known.get(handle);
    if (!executor) MarkedExecutor.known.set(handle, (executor = new MarkedExecutor()));
    return executor;
  }

  async write<Params extends object, Row>(
    names: SchemaNames,
    { write, params, afterwards }: WriteCall<Params, Row>,
    access: ExecutorAccess,
    commits: CommitWatch,
  ): Promise<Row[]> {
    if (this.ended) throw tooLate('ended');
    const marking = (this.placing ??= this.placeMark(access));
    const send = (known: Params, mark: Mark): Promise<GuardedAnswer<Row>> =>
      execute(access, write.guarded.bind(names, { ...known, ...mark }));
    marking.writes++;
    try {
      // Right behind its mark, a write keeps its place among the caller's statements.
      const hasRoom = marking.writes <= MAX_SENT_AT_ONCE && this.oneWriteAtATime.idle;
      let answer =
        access.queues && hasRoom && !isPromise(params) ? send(params, marking.mark) : undefined;
      answer?.catch(() => undefined);
      const { xid, outside } = await marking.placed;
      if (outside && access.begun) throw tooLate('unknown');
      if (xid !== (this.xid ?? xid) || (await access.isOver?.())) throw tooLate('ended');
      const mark = outside ? { ...marking.mark, markName: null } : marking.mark;
      answer ??= Promise.resolve(params).then((known) =>
        this.oneWriteAtATime.pass(() => {
          const sent = send(known, mark);
          return access.dropsLate ? unlessDropped(sent, xid, commits) : sent;
        }),
      );
      const { admitted, rows } = await answer;
      if (!admitted) throw tooLate('rolledBack');
      if (afterwards) commits.after(xid, afterwards.bind(undefined, rows));
      return rows;
    } finally {
      if (--marking.writes === 0) freeNames.push(marking.mark.markName);
    }
  }

  private placeMark(access: ExecutorAccess): Marking {
    const markName = freeNames.pop() ?? `nest_pg_queue.mark_${namesMade++}`;
    const mark = { markName, markValue: randomUUID() };
    const placed = execute<MarkAnswer>(access, { text: setMark(mark, this.xid), values: [] })
      .then((answer) => {
        if (access.reusable) return answer;
        this.xid ??= answer.xid;
        this.ended = answer.outside || answer.xid !== this.xid;
        return answer;
      })
      .finally(() => (this.placing = undefined));
    return { mark, placed, writes: 0 };
  }
}

function unlessDropped<T>(answer: Promise<T>, xid: string, commits: CommitWatch): Promise<T> {
  return new Promise((resolve, reject) => {
    answer.then(resolve, reject);
    commits.after(xid, async () => {
      if (!(await succeedsWithin(answer, LAST_ANSWER_MS))) reject(tooLate('ended'));
    });
  });
}

async function execute<Answer>(
  access: ExecutorAccess,
  { text, values }: BoundStatement,
): Promise<Answer> {
  let rows: readonly unknown[];
  try {
    rows = await access.execute(
      text,
      values.map((value) => (value === null ? null : String(value))),
    );
  } catch (error) {
    throw !sqlStateOf(error) && SAYS_ENDED.test(reasonOf(error)) ? tooLate('ended', error) : error;
  }
  const { answer } = Object(rows?.[0]) as { answer?: unknown };
  if (typeof answer === 'string') return JSON.parse(answer) as Answer;
  throw new InvalidOptionError(
    `The execute method of a transaction must give an array of rows, each an object, but gave ${show(rows)}`,
  );
}
