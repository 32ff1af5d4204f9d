/** A value that is waited for only if it has to be, since an await lets other code go first. */
export type MaybePromise<T> = T | Promise<T>;

/** Unlike `instanceof`, it also knows promises from another realm, such as Jest's. */
export function isPromise<T>(value: MaybePromise<T>): value is Promise<T> {
  return typeof (value as Partial<Promise<T>> | undefined)?.then === 'function';
}

/** Goes on with the value: at once, or when the promise of it resolves. */
export function andThen<T, U>(
  value: MaybePromise<T>,
  next: (value: T) => MaybePromise<U>,
): MaybePromise<U> {
  return isPromise(value) ? value.then(next) : next(value);
}
