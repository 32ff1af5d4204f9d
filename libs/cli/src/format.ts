import { printable } from '../../pg-queue/src/internal.js';

/** Lines up rows under their headings. */
export function table(headings: string[], rows: unknown[][]): string[] {
  const cells = [headings, ...rows].map((row) => row.map((cell) => printable(String(cell))));
  const widths = headings.map((_, column) => Math.max(...cells.map((row) => row[column].length)));
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column]))
      .join('  ')
      .trimEnd(),
  );
}

/** Indented JSON, with a plain form for the values that payloads keep but JSON lacks. */
export function jsonLines(data: unknown, indent = 2): string[] {
  const plain = (_: string, value: unknown): unknown => {
    if (typeof value === 'bigint') return value.toString();
    return value instanceof Map || value instanceof Set ? [...value] : value;
  };
  return JSON.stringify(data, plain, indent).split('\n');
}

/** A length of time in its largest unit. */
export function age(ms: number): string {
  const units = [
    ['d', 86_400_000],
    ['h', 3_600_000],
    ['m', 60_000],
  ] as const;
  const [unit, size] = units.find(([, length]) => ms >= length) ?? ['s', 1000];
  return `${Math.floor(ms / size)}${unit}`;
}
