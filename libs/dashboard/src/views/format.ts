import { markup } from './markup.js';
import type { Markup } from './markup.js';

const GROUPED = new Intl.NumberFormat('en-US');
const COMPACT = new Intl.NumberFormat('en-US', { notation: 'compact' });
const BRIEF = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 3 });

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
] as const;

/** As in `12,345`. */
export function grouped(count: number): string {
  return GROUPED.format(count);
}

/** As in `12K`. */
export function compact(count: number): string {
  return COMPACT.format(count);
}

/** As in `12,345` and `1.23M`, for where seven characters have to do. */
export function brief(count: number): string {
  return count < 1_000_000 ? grouped(count) : BRIEF.format(count);
}

/** As in `1 job` and `2 jobs`. */
export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** As in `Pending`. */
export function capitalized(word: string): string {
  return word[0].toUpperCase() + word.slice(1);
}

/** As in `250ms`, `42s` and `3h 5m`. */
export function duration(ms: number): string {
  const largest = UNITS.findIndex(([, size]) => ms >= size);
  if (largest === -1) return `${Math.max(0, Math.floor(ms))}ms`;
  const [[unit, size], next] = UNITS.slice(largest);
  const rest = next ? Math.floor((ms % size) / next[1]) : 0;
  return `${Math.floor(ms / size)}${unit}${rest > 0 ? ` ${rest}${next[0]}` : ''}`;
}

/** As in `2026-01-31 23:59:59 UTC`. */
export function timestamp(date: Date): string {
  return date
    .toISOString()
    .replace('T', ' ')
    .replace(/\.\d+Z$/, ' UTC');
}

/** As in `3m ago` and `in 5s`, with the exact time as a tooltip. */
export function relativeTime(date: Date): Markup {
  const ms = date.getTime() - Date.now();
  const distance = duration(Math.abs(ms));
  const text = Math.abs(ms) < 1000 ? 'just now' : ms < 0 ? `${distance} ago` : `in ${distance}`;
  return markup`<time datetime="${date.toISOString()}" title="${timestamp(date)}">${text}</time>`;
}

/** Both how long ago and exactly when. */
export function timeOf(date: Date | null): Markup | null {
  return date && markup`${relativeTime(date)}<small>${timestamp(date)}</small>`;
}
