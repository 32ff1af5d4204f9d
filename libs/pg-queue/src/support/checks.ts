import { types } from 'node:util';
import { InvalidOptionError } from './errors.js';
import { isStorable, show } from './text.js';

/** The largest count that any option takes. It fits a PostgreSQL integer, negated too. */
export const MAX_INTEGER = 1_000_000_000;

/** Names are index keys, so they must stay far below an index entry's limit of 2,700 bytes. */
const MAX_NAME_BYTES = 255;

/** The same for a unique key. */
export const MAX_KEY_BYTES = 1024;

/** Throws the error for an impossible value. */
export function refuse(name: string, expected: string, value: unknown): never {
  throw new InvalidOptionError(`${name} must be ${expected}, but is ${show(value)}`);
}

/** Checks that a value is an object with known keys only, and suggests the key that a typo meant. */
export function checkKeys(name: string, value: unknown, known: readonly string[]): void {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    refuse(name, 'an object', value);
  }
  for (const key of Object.keys(value)) {
    if (known.includes(key)) continue;
    const meant = known.find((candidate) => isNear(key.toLowerCase(), candidate.toLowerCase()));
    const hint = meant ? `Did you mean "${meant}"?` : `Known options: ${known.join(', ')}.`;
    throw new InvalidOptionError(`Unknown option ${show(key)} in ${name}. ${hint}`);
  }
}

/** Whether one name contains the other, or they differ only in a stretch of two characters. */
export function isNear(given: string, known: string): boolean {
  if (given.length > 3 && (known.includes(given) || given.includes(known))) return true;
  const shorter = Math.min(given.length, known.length);
  let start = 0;
  while (start < shorter && given[start] === known[start]) start++;
  let end = 0;
  while (start + end < shorter && given.at(-1 - end) === known.at(-1 - end)) end++;
  return Math.max(given.length, known.length) - start - end <= 2;
}

/** Checks for a whole number in a range. */
export function checkInteger(name: string, value: unknown, min = 1, max = MAX_INTEGER): number {
  if (typeof value !== 'number' || !Number.isInteger(value) || value < min || value > max) {
    refuse(name, `a whole number from ${min} to ${max}`, value);
  }
  return value;
}

/** Checks for one of a few values. */
export function checkChoice<const T>(name: string, value: unknown, choices: readonly T[]): T {
  if (!choices.includes(value as T)) refuse(name, choices.map(show).join(' or '), value);
  return value as T;
}

/** Checks for a date that PostgreSQL and ISO 8601 can both hold. */
export function checkDate(name: string, value: unknown): Date {
  if (!types.isDate(value) || !(value.getUTCFullYear() >= 1 && value.getUTCFullYear() <= 9999)) {
    refuse(name, 'a valid Date in the years 1 to 9999', value);
  }
  return value;
}

/** Checks for a function. */
export function checkFunction<T>(name: string, value: T): T {
  if (typeof value !== 'function') refuse(name, 'a function', value);
  return value;
}

/** Checks for text that can name something in the database: a task, a group, a key. */
export function checkName(name: string, value: unknown, maxBytes = MAX_NAME_BYTES): string {
  if (typeof value !== 'string' || value === '') refuse(name, 'a non-empty string', value);
  if (!isStorable(value)) refuse(name, 'free of NUL and of half surrogate pairs', value);
  if (Buffer.byteLength(value) > maxBytes) refuse(name, `at most ${maxBytes} bytes long`, value);
  return value;
}

/** Checks for an object whose keys are names, and gives its entries. */
export function checkEntries<T>(name: string, value: Record<string, T>): [string, T][] {
  if (Object.prototype.toString.call(value) !== '[object Object]')
    refuse(name, 'an object with names as its keys', value);
  return Object.entries(value).map(([key, item]) => [checkName(`A name in ${name}`, key), item]);
}

/** Applies a check to a value that may be left out. */
export function optional<T>(
  check: (name: string, value: unknown) => T,
  name: string,
  value: unknown,
): T | undefined {
  return value === undefined ? undefined : check(name, value);
}

/** Checks for an `AbortSignal`. */
export function checkSignal(name: string, value: unknown): AbortSignal {
  if (typeof (value as Partial<AbortSignal> | null)?.throwIfAborted !== 'function') {
    refuse(name, 'an AbortSignal', value);
  }
  return value as AbortSignal;
}
