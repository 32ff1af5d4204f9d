import { toStoredError } from '../../jobs/stored-error.js';
import type { StoredError } from '../../jobs/stored-error.js';
import type { Outcome } from './sql/settle-jobs.js';

/**
 * What to write in place of an outcome that the database refused, say for text that its encoding
 * lacks. The state matters more than the details: an error is first tried in ASCII, and what is
 * still refused gives way to the reason.
 */
export function plainerOutcome(outcome: Outcome, refusal: unknown): Outcome {
  const error = outcome.error && inAscii(outcome.error);
  if (JSON.stringify(error) !== JSON.stringify(outcome.error)) return { ...outcome, error };
  const { name, message } = toStoredError(refusal);
  return { ...outcome, result: null, error: inAscii({ name, message }) };
}

/** Spells out other characters as escapes, in every text that the error holds. */
export function inAscii(error: StoredError): StoredError {
  const escape = (char: string): string =>
    `\\\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.parse(JSON.stringify(error).replace(/[^ -~]/g, escape)) as StoredError;
}
