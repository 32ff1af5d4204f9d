import { toWaitMs } from '../support/duration.js';
import type { Duration } from '../support/duration.js';
import { keepNames } from '../support/keep-names.js';

/** Thrown by a handler to fail its job without retries. */
export class PermanentError extends Error {
  constructor(message?: string, options?: { cause?: unknown }) {
    super(message, options);
    this.name = new.target.name;
  }
}

/** Thrown by a handler to run its job again after a delay, without spending an attempt. */
export class RetryLater extends Error {
  override readonly name = 'RetryLater';
  readonly delayMs: number;

  constructor(delay: Duration) {
    super('The handler asked to run again later');
    this.delayMs = toWaitMs('The delay of RetryLater', delay);
  }
}

keepNames({ PermanentError, RetryLater });

/** Tells them apart where `instanceof` cannot: a thread's file may load another copy of the package. */
export const HANDLER_ERROR = Symbol.for('nest-pg-queue:handler-error');
for (const type of [PermanentError, RetryLater]) {
  Object.defineProperty(type.prototype, HANDLER_ERROR, { value: type.name });
}
