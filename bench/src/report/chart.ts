import type { Summary } from '../statistics.js';
import type { Metric } from '../workloads/workload.js';
import type { Finding, Row } from './findings.js';
import { formatValue } from './format.js';

const WIDTH = 760;
const MARGIN = 16;
const BAR_LEFT = 230;
const BAR_SPAN = 440;
const BAR_HEIGHT = 14;
const LINE = 21;
const INK = '#1f2328';
const COLOURS: Record<Row['role'], string> = {
  ours: '#d6204b',
  peer: '#5b7fa6',
  reference: '#c3cad2',
};
const LEGEND =
  'Medians; the line spans the runs. Blue: other queues on PostgreSQL. Grey: shown for scale.';

interface Bar {
  row: Row;
  summary: Summary;
}

/** One line of the chart, drawn once its top edge is known. */
type Line = (top: number) => string;

function text(x: number, top: number, content: string, attributes = ''): string {
  const escaped = content.replaceAll('`', '').replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return `<text x="${x}" y="${top + BAR_HEIGHT - 3}"${attributes}>${escaped}</text>`;
}

function barLine({ row, summary }: Bar, metric: Metric, longest: number): Line {
  const x = (value: number): number => BAR_LEFT + Math.round((BAR_SPAN * value) / longest);
  const width = Math.max(1, x(summary.median) - BAR_LEFT);
  return (top) =>
    text(BAR_LEFT - 8, top, row.label, ' text-anchor="end"') +
    `<rect x="${BAR_LEFT}" y="${top}" width="${width}" height="${BAR_HEIGHT}" fill="${COLOURS[row.role]}"/>` +
    `<path d="M${x(summary.min)} ${top + BAR_HEIGHT / 2}H${x(summary.max)}" stroke="${INK}"/>` +
    text(x(summary.max) + 6, top, formatValue(summary.median, metric.unit));
}

function panel({ workload, result, rows }: Finding): Line[] {
  const [first] = Object.entries(workload.metrics);
  if (!first || !rows.some(({ role }) => role === 'peer')) return [];
  const [key, metric] = first;
  const sign = metric.better === 'higher' ? -1 : 1;
  const bars = rows
    .flatMap((row): Bar[] => {
      const summary = row.summaries[key];
      return summary ? [{ row, summary }] : [];
    })
    .sort((a, b) => sign * (a.summary.median - b.summary.median));
  const longest = Math.max(...bars.map(({ summary }) => summary.max));
  const scale = result.scale === 1 ? '' : `, at scale ${result.scale}`;
  const title = `${workload.title} (${metric.label}, ${metric.better} is better${scale})`;
  return [
    (top) => text(MARGIN, top, title, ' font-weight="bold"'),
    ...bars.map((bar) => barLine(bar, metric, longest)),
    () => '',
  ];
}

/** An SVG bar chart with a panel for each workload in which peers took part. */
export function renderChart(found: Finding[]): string {
  const panels = found.flatMap(panel);
  if (panels.length === 0) throw new Error('There is nothing to chart: no peer has a result.');
  const lines: Line[] = [...panels, (top) => text(MARGIN, top, LEGEND)];
  const height = 2 * MARGIN + lines.length * LINE;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" font-family="Helvetica, Arial, sans-serif" font-size="13" fill="${INK}" role="img">`,
    '<title>nest-pg-queue beside other queues</title>',
    // Opaque, so that it can be read on a dark page.
    '<rect width="100%" height="100%" fill="#fff"/>',
    ...lines.map((line, index) => line(MARGIN + index * LINE)).filter(Boolean),
    '</svg>\n',
  ].join('\n');
}
