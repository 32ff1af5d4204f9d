import { after } from '../support/deadline.js';
import { setImmediate } from '../support/real-timers.js';

/** While steps run, this often the workflow looks for messages and children that it waits for. */
const POLL_MS = 200;

/** Something that a workflow waits for. */
export interface Wait<Subject> {
  subject: Subject;
  /** When it is over, as `performance.now()` counts. It may have passed, or be `Infinity`. */
  at: number;
  /** It may also end through something that only the database knows. */
  polled: boolean;
}

interface Parked<Subject> extends Wait<Subject> {
  resume(isOver: boolean): void;
}

/** Why a stretch ended. */
export type Ending<Subject> = { result: unknown } | { error: unknown } | { waits: Wait<Subject>[] };

/**
 * One run of a workflow's method, from the top until it ends or can only wait.
 *
 * The method gets its outcomes one at a time, in the order of their turns, and runs as far as it can on
 * each. A replay has the same turns, so it wins the same races and names its steps in the same order.
 */
export class Stretch<Subject extends { clockOffsetMs: number }> {
  readonly ended: Promise<Ending<Subject>>;
  /** Set once the method has ended, or must not go on. Work in progress is still waited for. */
  ending: Ending<Subject> | undefined;

  private readonly ready = new Map<number, () => void>();
  private readonly held = new Set<number>();
  private readonly lastRecordedTurn: number;
  private deliveredTurn = 0;
  private holdingAll = 0;
  private parked: Parked<Subject>[] = [];
  private working = 0;
  private looking = 0;
  private scheduled = false;
  private idleSince: number | undefined;
  private pollAt = Infinity;
  private cancelTimer: (() => void) | undefined;
  private resolveEnded!: (ending: Ending<Subject>) => void;

  /** It suspends once nothing has happened for `lingerMs`, if the method is awaiting a wait. */
  constructor(
    private nextTurn: number,
    private readonly lingerMs: number,
    private readonly isAwaited: (subject: Subject) => boolean,
  ) {
    this.lastRecordedTurn = nextTurn - 1;
    this.ended = new Promise((resolve) => (this.resolveEnded = resolve));
  }

  /** The method has not yet got as far as an earlier stretch did. */
  get isReplaying(): boolean {
    return this.deliveredTurn < this.lastRecordedTurn;
  }

  /** Only the first call counts. */
  end(ending: Ending<Subject>): void {
    this.ending ??= ending;
    this.review();
  }

  /** Keeps the stretch going until the work is done, and then calls `release`. */
  busy<T>(work: Promise<T>, release?: () => void): Promise<T> {
    this.working++;
    const done = (): void => {
      release?.();
      this.working--;
      this.review();
    };
    // Under AsyncLocalStorage every promise is costly, so the caller awaits the work itself.
    work.then(done, done);
    return work;
  }

  /** The same for a question whose answer may put a wait ahead of others that are over. */
  look<T>(work: Promise<T>): Promise<T> {
    this.looking++;
    return this.busy(work, () => this.looking--);
  }

  /** Gives out the next turn, for a write that records it. */
  takeTurn<T>(write: (turn: number) => Promise<T>): Promise<T> {
    const turn = this.nextTurn++;
    return this.inTurn(turn, write(turn));
  }

  /** Delivers no later turn until the work is done. */
  inTurn<T>(turn: number, work: Promise<T>): Promise<T> {
    this.held.add(turn);
    return this.busy(work, () => this.held.delete(turn));
  }

  /** For what the method awaits that has no turn. Nothing overtakes it, however long it takes this time. */
  atOnce<T>(work: Promise<T>): Promise<T> {
    this.holdingAll++;
    return this.busy(work, () => this.holdingAll--);
  }

  /** Resolves when the method may have the outcome that has this turn. */
  deliver(turn: number): Promise<void> {
    this.review();
    return new Promise((resolve) => this.ready.set(turn, resolve));
  }

  /** Resolves with true when the wait is over, or with false when it is time to look again. */
  wait(wait: Wait<Subject>): Promise<boolean> {
    this.review();
    return new Promise((resume) => this.parked.push({ ...wait, resume }));
  }

  /** Looks at things after all that the last change set off in promises has run. */
  review(): void {
    this.idleSince = undefined;
    this.schedule();
  }

  private schedule(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(() => {
      this.scheduled = false;
      this.cancelTimer?.();
      this.advance(performance.now());
    });
  }

  private advance(now: number): void {
    if (this.ending) {
      if (this.working === 0) this.resolveEnded(this.ending);
    } else if (this.ready.size > 0) this.deliverNext();
    else if (this.looking === 0 && this.parked.length > 0 && !this.resume(now)) this.rest(now);
  }

  private deliverNext(): void {
    const turn = lowest(this.ready.keys());
    if (this.holdingAll > 0 || lowest(this.held) < turn) return;
    this.deliveredTurn = Math.max(this.deliveredTurn, turn);
    this.ready.get(turn)?.();
    this.ready.delete(turn);
    this.review();
  }

  private resume(now: number): boolean {
    const polling = this.working > 0 && now >= this.pollAt;
    const resumes = ({ at, polled }: Parked<Subject>): boolean => at <= now || (polling && polled);
    // By the database's clock, since the answers that gave these times took different times to arrive.
    const timeOf = ({ at, subject }: Parked<Subject>): number => at + subject.clockOffsetMs;
    const resumed = this.parked.filter(resumes).sort((a, b) => timeOf(a) - timeOf(b));
    if (polling) this.pollAt = Infinity;
    if (resumed.length === 0) return false;
    this.parked = this.parked.filter((wait) => !resumes(wait));
    for (const { at, resume } of resumed) resume(at <= now);
    this.review();
    return true;
  }

  private rest(now: number): void {
    let nextAt = lowest(this.parked.map(({ at }) => at));
    if (this.working > 0) {
      if (this.parked.some(({ polled }) => polled))
        this.pollAt = Math.min(this.pollAt, now + POLL_MS);
      nextAt = Math.min(nextAt, this.pollAt);
    } else if (this.parked.some(({ subject }) => this.isAwaited(subject))) {
      const suspendAt = (this.idleSince ??= now) + this.lingerMs;
      if (now >= suspendAt) return this.resolveEnded((this.ending = { waits: this.parked }));
      nextAt = Math.min(nextAt, suspendAt);
    }
    if (nextAt < Infinity) this.cancelTimer = after(Math.ceil(nextAt - now), () => this.schedule());
  }
}

function lowest(numbers: Iterable<number>): number {
  let least = Infinity;
  for (const number of numbers) least = Math.min(least, number);
  return least;
}
