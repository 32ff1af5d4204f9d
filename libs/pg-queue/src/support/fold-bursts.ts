import {
  Observable,
  Subject,
  asapScheduler,
  asyncScheduler,
  bufferTime,
  filter,
  observeOn,
  takeWhile,
  tap,
} from 'rxjs';
import type { OperatorFunction, SchedulerLike } from 'rxjs';

/**
 * Passes a value at once if none has come for a window. Those that follow sooner are folded into one
 * array of distinct values for each window. A lone value sets no timer, and memory is bounded by the
 * number of distinct values.
 */
export function foldBursts<T>(
  windowMs: number,
  scheduler: SchedulerLike = asyncScheduler,
): OperatorFunction<T, T[]> {
  return (values$) =>
    new Observable((subscriber) => {
      let quietFrom = 0;
      let burst$: Subject<T> | undefined;
      const beginBurst = (): Subject<T> => {
        const begun$ = new Subject<T>();
        subscriber.add(
          foldUntilQuiet(begun$, windowMs, scheduler)
            .pipe(
              tap({ complete: () => (burst$ = undefined) }),
              // While it emits, bufferTime has no buffer, and would lose a value that the consumer causes.
              observeOn(asapScheduler),
            )
            .subscribe((folded) => subscriber.next(folded)),
        );
        return begun$;
      };
      return values$.subscribe({
        next: (value) => {
          const now = performance.now();
          if (burst$ || now < quietFrom) return (burst$ ??= beginBurst()).next(value);
          quietFrom = now + windowMs;
          subscriber.next([value]);
        },
        error: (error: unknown) => subscriber.error(error),
        complete: () => subscriber.complete(),
      });
    });
}

/** Completes with the first window in which nothing comes. */
function foldUntilQuiet<T>(
  values$: Observable<T>,
  windowMs: number,
  scheduler: SchedulerLike,
): Observable<T[]> {
  const seen = new Set<T>();
  return values$.pipe(
    filter((value) => seen.size < seen.add(value).size),
    bufferTime(windowMs, scheduler),
    tap(() => seen.clear()),
    takeWhile((folded) => folded.length > 0),
  );
}
