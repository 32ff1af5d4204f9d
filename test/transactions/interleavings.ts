import fc from 'fast-check';
import type { QueueService } from 'nest-pg-queue';
import { checkedAfter } from './library.js';
import type { Db, Library } from './library.js';

type Step =
  | { do: 'enqueue'; how: 'plain' | 'unique' | 'bad' | 'slow' | 'slowest'; awaited: boolean }
  | { do: 'statement'; awaited: boolean }
  | { do: 'fail' }
  | ({ do: 'savepoint' } & Scope);

/** A transaction or a savepoint. It may end while its writes are still on their way. */
interface Scope {
  steps: Step[];
  waits: boolean;
  commits: boolean;
}

const { scope } = fc.letrec<{ scope: Scope; step: Step }>((tie) => ({
  scope: fc.record({
    steps: fc.array(tie('step'), { minLength: 1, maxLength: 5 }),
    waits: fc.boolean(),
    commits: fc.constantFrom(true, true, false),
  }),
  step: fc.oneof(
    { maxDepth: 2 },
    {
      weight: 8,
      arbitrary: fc.record({
        do: fc.constant('enqueue' as const),
        how: fc.constantFrom('plain', 'plain', 'unique', 'bad', 'slow', 'slowest'),
        awaited: fc.constantFrom(false, false, true),
      }),
    },
    {
      weight: 2,
      arbitrary: fc.record({ do: fc.constant('statement' as const), awaited: fc.boolean() }),
    },
    { weight: 1, arbitrary: fc.constant({ do: 'fail' as const }) },
    { weight: 3, arbitrary: tie('scope').map((inner) => ({ do: 'savepoint' as const, ...inner })) },
  ),
}));

/** Transactions that follow each other on one connection. */
export const programs = fc.array(scope, { minLength: 1, maxLength: 3 });

/** One call of `enqueue`, and how it and the scopes around it ended. */
interface Call {
  number: number;
  scopes: { kept: boolean }[];
  outcome: Promise<'resolved' | Error>;
  mustResolve: boolean;
}

class Abandon extends Error {}

/** Runs a program, and says which jobs must exist afterwards. */
export class Interleaving {
  private readonly calls: Call[] = [];
  private readonly others: Promise<unknown>[] = [];
  /** The checks of the slowest writes, which end when the next scope has begun. */
  private readonly heldChecks: (() => void)[] = [];
  private hasSlowCalls = false;

  constructor(
    private readonly library: Library,
    private readonly db: Db,
    private readonly queue: QueueService,
  ) {}

  async run(program: Scope[]) {
    for (const top of program) await this.enter(top, [], (work) => this.db.transaction(work));
    await this.settle();
    const expected: number[] = [];
    for (const { number, scopes, outcome, mustResolve } of this.calls) {
      const ended = await outcome;
      if (ended === 'resolved') {
        if (scopes.every(({ kept }) => kept)) expected.push(number);
      } else if (mustResolve || !/too late|is a function|is aborted/.test(ended.message)) {
        throw ended;
      }
    }
    return expected;
  }

  private async enter(
    { steps, waits, commits }: Scope,
    outer: Call['scopes'],
    begin: (work: (transaction: any) => Promise<void>) => Promise<unknown>,
  ) {
    const fate = { kept: false };
    try {
      await begin(async (transaction) => {
        this.endChecks();
        for (const step of steps) await this.take(step, transaction, [...outer, fate]);
        if (waits) await this.settle(fate);
        if (!commits) throw new Abandon();
      });
      fate.kept = true;
    } catch (error) {
      if (!(error instanceof Abandon)) throw error;
    }
  }

  private async take(step: Step, transaction: any, scopes: Call['scopes']) {
    const { db, library } = this;
    if (step.do === 'enqueue') return this.enqueue(step, transaction, scopes);
    if (step.do === 'statement') {
      const statement = db.sql(transaction, 'select 1').catch(() => undefined);
      return step.awaited ? statement : void this.others.push(statement);
    }
    if (step.do === 'fail') {
      await db.sql(transaction, 'select 1 / 0').catch(() => undefined);
      throw new Abandon();
    }
    if (library.savepointsOvertake || (library.hidesConnection && this.hasSlowCalls))
      await this.settle();
    return this.enter(step, scopes, (work) => db.savepoint(transaction, work));
  }

  private async enqueue(
    { how, awaited }: Extract<Step, { do: 'enqueue' }>,
    transaction: any,
    scopes: Call['scopes'],
  ) {
    const number = this.calls.length;
    const slow = how.startsWith('slow');
    this.hasSlowCalls ||= slow;
    const checked = new Promise<void>((resolve) =>
      how === 'slowest' && !awaited ? this.heldChecks.push(resolve) : setImmediate(resolve),
    );
    const outcome = this.queue
      .enqueue(slow ? checkedAfter(checked) : 'a', how === 'bad' ? () => {} : number, {
        transaction,
        unique: how === 'unique' ? `key ${number}` : undefined,
      })
      .then(
        () => 'resolved' as const,
        (error: Error) => error,
      );
    this.calls.push({ number, scopes, outcome, mustResolve: awaited && how !== 'bad' });
    if (awaited) await outcome;
  }

  private endChecks() {
    for (const end of this.heldChecks.splice(0)) end();
  }

  /** Waits for the calls of one scope, or for all. */
  private async settle(scope?: Call['scopes'][number]) {
    this.endChecks();
    const calls = this.calls.filter(({ scopes }) => !scope || scopes.includes(scope));
    await Promise.all([...calls.map(({ outcome }) => outcome), ...this.others]);
    this.hasSlowCalls &&= scope !== undefined;
  }
}
