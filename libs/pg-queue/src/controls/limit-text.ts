import { checkInteger, refuse } from '../support/checks.js';
import { toMilliseconds } from '../support/duration.js';
import type { Limits } from '../tasks/limits.js';
import type { Control } from './sql/list-controls.js';
import type { Scope } from './target.js';

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
] as const;

/** Reads a limit as people type it: a count, or for a rate `100/1m`. `name` is for the message. */
export function parseLimit(key: keyof Limits, name: string, text: string): Limits[keyof Limits] {
  const count = (part: string): unknown => (/^\d+$/.test(part) ? Number(part) : part);
  if (key !== 'rateLimit') return checkInteger(name, count(text.trim()));
  const parts = text.split('/').map((part) => part.trim());
  if (parts.length !== 2 || !/^[\d.]+[a-z]+$/.test(parts[1]))
    refuse(name, 'a count and a duration, such as 100/1m', text);
  return {
    limit: checkInteger(`The count of ${name}`, count(parts[0])),
    per: toMilliseconds(`The duration of ${name}`, parts[1], 1),
  };
}

/** Writes a limit as `parseLimit` reads it. */
export function limitText(limit: Limits[keyof Limits]): string | undefined {
  if (typeof limit !== 'object') return limit?.toString();
  const [unit, size] = UNITS.find(([, length]) => limit.per % length === 0) ?? ['ms', 1];
  return `${limit.limit}/${limit.per / size}${unit}`;
}

/** The limits in the code, out of a list of controls. A group's are its task's `perGroup`. */
export function limitsInCode(controls: readonly Control[], { task, group }: Scope): Limits {
  const isGroup = task !== '' && group !== '';
  const { declared } =
    controls.find((row) => row.task === task && row.group === (isGroup ? '' : group)) ?? {};
  const { concurrency, globalConcurrency, rateLimit }: Limits =
    (isGroup ? declared?.perGroup : declared) ?? {};
  return { concurrency, globalConcurrency, rateLimit };
}
