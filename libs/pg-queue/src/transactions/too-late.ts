import { InvalidOptionError } from '../support/errors.js';

const REASONS = {
  ended: 'has ended',
  released: 'has ended and its connection was released',
  rolledBack: 'has ended or was rolled back to a savepoint',
  failed: 'has ended, or has failed in an earlier statement',
  nested: 'has begun a savepoint or another transaction since the call',
  unknown: 'has ended, or was never begun',
};

/** What became of the transaction. */
export type Lateness = keyof typeof REASONS;

/** The error of a write that can no longer be part of the transaction in which it was called. */
export function tooLate(lateness: Lateness, cause?: unknown): InvalidOptionError {
  return new InvalidOptionError(
    `This write came too late, and nothing was written: its transaction ${REASONS[lateness]}. ` +
      'Is an await missing inside the transaction?',
    cause === undefined ? undefined : { cause },
  );
}
