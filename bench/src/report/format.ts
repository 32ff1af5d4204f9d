import type { Summary } from '../statistics.js';
import type { Metric, Unit } from '../workloads/workload.js';

const UNITS: Record<Unit, { factor: number; suffix: string }> = {
  'per-second': { factor: 1, suffix: '/s' },
  milliseconds: { factor: 1, suffix: ' ms' },
  bytes: { factor: 1e-6, suffix: ' MB' },
  percent: { factor: 100, suffix: '%' },
  times: { factor: 1, suffix: '×' },
  count: { factor: 1, suffix: '' },
};

function digits(value: number, unit: Unit): string {
  return (value * UNITS[unit].factor).toLocaleString('en-US', { maximumSignificantDigits: 3 });
}

/** A value to three significant digits, with its unit. */
export function formatValue(value: number, unit: Unit): string {
  return digits(value, unit) + UNITS[unit].suffix;
}

/** A median, followed by the lowest and highest run where they differ. */
export function formatSummary({ median, min, max }: Summary, unit: Unit): string {
  const spread = min === max ? '' : ` (${digits(min, unit)}–${digits(max, unit)})`;
  return formatValue(median, unit) + spread;
}

/** The figures of one run, on one line. */
export function formatFigures(
  metrics: Record<string, Metric>,
  figures: Record<string, number>,
): string {
  return Object.entries(metrics)
    .map(([key, { label, unit }]) => `${label} ${formatValue(figures[key] ?? NaN, unit)}`)
    .join(', ');
}
