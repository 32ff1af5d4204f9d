import { Injectable } from '@nestjs/common';
import { Subject } from 'rxjs';
import { numberArray } from '../../database/statement.js';
import { when } from '../../support/when.js';
import type { Attempt } from './attempt.js';

/** Every attempt that the database believes this process has, as far as the process knows. */
@Injectable()
export class HeldAttempts {
  /**
   * Not a `Set`: V8 links each table that a set outgrows to the next, so one that has reached the old
   * generation carries every later attempt there too, and the heap swells between full collections.
   */
  private readonly attempts: Attempt[] = [];
  private readonly shrank$ = new Subject<void>();

  get size(): number {
    return this.attempts.length;
  }

  add(attempt: Attempt): void {
    attempt.heldAt = this.attempts.push(attempt) - 1;
  }

  has(attempt: Attempt): boolean {
    return this.attempts[attempt.heldAt] === attempt;
  }

  hasJob(id: string): boolean {
    return this.attempts.some(({ job }) => job.id === id);
  }

  /** Notes that somebody follows a job, if it is held here. */
  noteFollowed(id: string): void {
    for (const { job } of this.attempts) if (job.id === id) job.followed = true;
  }

  delete(attempt: Attempt): void {
    if (!this.has(attempt)) return;
    const last = this.attempts.pop() as Attempt;
    if (last !== attempt) {
      last.heldAt = attempt.heldAt;
      this.attempts[last.heldAt] = last;
    }
    if (this.shrank$.observed) this.shrank$.next();
  }

  all(): Attempt[] {
    return [...this.attempts];
  }

  /** Resolves once the outcomes of all attempts that have ended by now are written. */
  async outcomesWritten(): Promise<void> {
    const ended = this.all().filter(({ phase }) => phase === 'ended');
    const allWritten = (): boolean => {
      while (ended.length > 0 && !this.has(ended[ended.length - 1])) ended.pop();
      return ended.length === 0;
    };
    await when(this.shrank$, allWritten);
  }
}

/** Attempts as the `$ids` and `$claims` parameters of a statement. */
export function idsAndClaims(attempts: readonly { job: { id: string; claim: number } }[]): {
  ids: string;
  claims: string;
} {
  return {
    ids: numberArray(attempts.map(({ job }) => job.id)),
    claims: numberArray(attempts.map(({ job }) => job.claim)),
  };
}
