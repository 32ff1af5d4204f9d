import type { Lateness } from './too-late.js';

/** What each command does to the depth of the transaction. "ROLLBACK" also stands for ROLLBACK TO. */
const BOUNDARIES = new Map<string, 'opens' | 'releases' | Lateness>([
  ['BEGIN', 'opens'],
  ['START TRANSACTION', 'opens'],
  ['SAVEPOINT', 'opens'],
  ['RELEASE', 'releases'],
  ['COMMIT', 'ended'],
  ['PREPARE TRANSACTION', 'ended'],
  ['ROLLBACK', 'rolledBack'],
]);

/** Where in the caller's transaction a write was called, and whether the connection is still there. */
export class Place {
  private left: Lateness | undefined;
  /** Savepoints begun after the call. Rolling one back would undo a write that was never part of it. */
  private depth = 0;

  /**
   * `first` and `turn` number the first statement whose end the caller had not heard of at the call, and
   * the first that the client was given after it. `begun` is whether the caller's library said then that
   * a transaction was open.
   */
  constructor(
    private readonly first: number,
    private readonly turn: number,
    readonly begun: boolean,
  ) {}

  /** Whether a command, by the tag that the server gives it, begins or ends something. */
  static isBoundary(command: string): boolean {
    return BOUNDARIES.has(command);
  }

  /** Notes a boundary that the server has carried out, in the statement with this number. */
  passed(command: string, statement: number): void {
    if (statement < this.first) return;
    const effect = BOUNDARIES.get(command);
    if (effect === 'releases') this.depth = Math.max(this.depth - 1, 0);
    else if (effect !== 'opens') this.left ??= effect;
    else if (this.begun && command !== 'SAVEPOINT') this.left ??= 'ended';
    else if (statement >= this.turn) this.depth++;
  }

  /** Why the write may not be sent now, if it may not. */
  lateness(inTransaction: boolean | undefined): Lateness | undefined {
    if (this.left) return this.left;
    if (this.begun && !inTransaction) return 'ended';
    return this.depth > 0 ? 'nested' : undefined;
  }
}
