import { inspect } from 'node:util';

const UNSTORABLE = /[\0\p{Surrogate}]/u;
const UNPRINTABLE = /[\p{Control}\p{Bidi_Control}\u2028\u2029]/gu;

/** Whether PostgreSQL can hold this text: it refuses NUL, and UTF-8 has no half surrogate pairs. */
export function isStorable(text: string): boolean {
  return !UNSTORABLE.test(text);
}

/** Cuts text to a length and replaces what PostgreSQL cannot hold. */
export function toStorable(text: string, maxLength: number): string {
  return text.slice(0, maxLength).replace(new RegExp(UNSTORABLE, 'gu'), '\uFFFD');
}

/** Escapes what could forge a log line or drive a terminal. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (char) =>
    char === '\n' ? '\\n' : `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Shows any value briefly, on one line, for a message. */
export function show(value: unknown): string {
  if (typeof value === 'string') {
    return printable(JSON.stringify(value.length > 120 ? `${value.slice(0, 120)}…` : value));
  }
  return printable(inspect(value, { depth: 0, maxArrayLength: 3, breakLength: Infinity }));
}

/** The cause of a failure on one line. */
export function reasonOf(error: unknown): string {
  return reasonWithin(error, 4);
}

function reasonWithin(error: unknown, levels: number): string {
  const { message, errors, cause } = Object(error) as Record<string, unknown>;
  if (typeof message === 'string' && message !== '') {
    const reason = printable(message);
    const isError = typeof (cause as Error | undefined)?.message === 'string';
    const deeper = isError && levels > 0 ? reasonWithin(cause, levels - 1) : '';
    // An error that wraps another often quotes it already.
    return reason.includes(deeper) ? reason : `${reason}: ${deeper}`;
  }
  if (!Array.isArray(errors) || levels === 0) return show(error);
  // Node reports a host with several addresses as an AggregateError that has no message.
  const reasons = errors.slice(0, 5).map((member) => reasonWithin(member, levels - 1));
  return reasons.join('; ');
}
