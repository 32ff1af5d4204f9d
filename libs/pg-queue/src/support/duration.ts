import { refuse } from './checks.js';

/** Milliseconds, or a string such as `'250ms'`, `'30s'`, `'15m'`, `'2h'` or `'7d'`. */
export type Duration = number | `${number}${'ms' | 's' | 'm' | 'h' | 'd'}`;

const UNIT_MS: Record<string, number> = { ms: 1, s: 1e3, m: 60e3, h: 3_600e3, d: 86_400e3 };
const PATTERN = /^(\d+(?:\.\d+)?)(ms|s|m|h|d)$/;

/** Keeps every date that a duration leads to within what JavaScript and PostgreSQL share. */
const LONGEST_MS = 36_525 * UNIT_MS.d;

/** Reads a `Duration`, naming the option if it is not one. */
export function toMilliseconds(name: string, value: unknown, minMs = 0): number {
  const match = typeof value === 'string' ? PATTERN.exec(value) : null;
  const ms = match ? Number(match[1]) * UNIT_MS[match[2]] : value;
  if (typeof ms !== 'number' || Number.isNaN(ms)) {
    refuse(name, `milliseconds or a string such as '250ms', '30s', '15m', '2h' or '7d'`, value);
  }
  if (ms < minMs || ms > LONGEST_MS) refuse(name, `between ${minMs} ms and 100 years`, value);
  return ms;
}

/** Reads a `Duration` that callers compute, as in `deadline - Date.now()`. One that has passed is 0. */
export function toWaitMs(name: string, value: unknown): number {
  const passed =
    typeof value === 'string'
      ? value.startsWith('-') && PATTERN.test(value.slice(1))
      : Number.isFinite(value) && (value as number) < 0;
  return passed ? 0 : toMilliseconds(name, value);
}
