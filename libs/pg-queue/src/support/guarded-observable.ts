import { Observable, Subscriber } from 'rxjs';
import type { Observer, Operator, Subscription } from 'rxjs';
import { logger } from './outage-log.js';
import { reasonOf } from './text.js';

type Callback<T> = ((value: T) => unknown) | null;

/**
 * The same Observable, but what its subscribers throw, and an error that they do not handle, is
 * logged. RxJS would throw it from a timer, which ends the process. It holds through `pipe`.
 * `subject` completes "A subscriber to …".
 */
export function guarded<T>(source: Observable<T>, subject: string): Observable<T> {
  return new GuardedObservable(source, subject);
}

class GuardedObservable<T> extends Observable<T> {
  constructor(
    source: Observable<T>,
    private readonly subject: string,
  ) {
    super((subscriber) => source.subscribe(subscriber));
  }

  override lift<R>(operator?: Operator<T, R>): Observable<R> {
    return guarded(super.lift(operator), this.subject);
  }

  override subscribe(
    first?: Partial<Observer<T>> | Callback<T>,
    error?: Callback<unknown>,
    complete?: Callback<void>,
  ): Subscription {
    // An operator, which turns what is thrown into an error for the subscriber after it.
    if (first instanceof Subscriber) return super.subscribe(first);
    const observer = first && typeof first === 'object' ? first : { next: first, error, complete };

    let reported = false;
    const report = (thrown: unknown): void => {
      logger.error(
        `A subscriber to ${this.subject} failed: ${reasonOf(thrown)}`,
        (thrown as Error | undefined)?.stack,
      );
    };
    // A subscriber that fails on every message of a flood must not flood the log.
    const reportFirst = (thrown: unknown): void => {
      if (!reported) report(thrown);
      reported = true;
    };
    return super.subscribe({
      next: (value) => attempt(() => observer.next?.(value), reportFirst),
      error: (cause) => attempt(() => (observer.error ?? report).call(observer, cause), report),
      complete: () => attempt(() => observer.complete?.(), report),
    });
  }
}

function attempt(call: () => unknown, onFailure: (thrown: unknown) => void): void {
  try {
    const result = call();
    if (result instanceof Promise) result.catch(onFailure);
  } catch (thrown) {
    onFailure(thrown);
  }
}
