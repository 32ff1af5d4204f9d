import { toStorable } from '../support/text.js';
import { ErrorReader } from './error-reader.js';
import type { ErrorReport, JobError } from './job.js';

/** An error as it is written. The database adds the attempt and the time. */
export type StoredError = Omit<JobError, 'attempt' | 'at'>;

const MAX_STACK_LENGTH = 8000;

/** Describes anything that can be thrown, in bounded text that PostgreSQL accepts. Never throws. */
export function toStoredError(thrown: unknown): StoredError {
  try {
    const { stack } = Object(thrown) as { stack?: unknown };
    const reader = new ErrorReader();
    const report = reader.read(thrown);
    const stacks = typeof stack === 'string' ? [stack, ...reader.stacks] : reader.stacks;
    // Each gets a share, so that a long one leaves room for the root cause.
    const shares = stacks.map((text) => text.slice(0, MAX_STACK_LENGTH / stacks.length));
    return {
      ...report,
      stack: toStorable(shares.join('\nCaused by: '), MAX_STACK_LENGTH) || undefined,
    };
  } catch {
    return { name: 'Error', message: 'The handler threw a value that cannot be read' };
  }
}

/** An error's message, followed by all that explains it. It is not yet safe to print. */
export function explain({ message, code, details, cause, errors }: ErrorReport): string {
  const named = (inner: ErrorReport): string => `${inner.name}: ${explain(inner)}`;
  const facts = Object.entries({ code, ...details })
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${key}: ${value}`);
  return [
    message,
    facts.length > 0 ? ` (${facts.join(', ')})` : '',
    errors ? ` [${errors.map(named).join('; ')}]` : '',
    cause ? `; caused by ${named(cause)}` : '',
  ].join('');
}
