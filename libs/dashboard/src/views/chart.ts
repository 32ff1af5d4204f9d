import { RANGES } from '../address.js';
import type { Range } from '../address.js';
import type { OutcomeCount, Tally } from '../inspection/sql/count-outcomes.js';
import { compact, grouped } from './format.js';
import { markup } from './markup.js';
import type { Markup } from './markup.js';

/** In the units of the drawing, which is 100 high and has one unit of width for each step. */
const BAR_WIDTH = 0.7;

/** Adds counts up, to one bar for each step of the range. */
export function toBars(counts: readonly OutcomeCount[], range: Range): Tally[] {
  const bars = Array.from({ length: RANGES[range].steps }, () => totalOf([]));
  for (const count of counts) bars[count.step] = totalOf([bars[count.step], count]);
  return bars;
}

/** The sum of bars. */
export function totalOf(bars: readonly Tally[]): Tally {
  const sum = (key: keyof Tally): number => bars.reduce((total, bar) => total + bar[key], 0);
  return { completed: sum('completed'), retried: sum('retried'), failed: sum('failed') };
}

/** A chart small enough for a table's row. */
export function sparkline(bars: readonly Tally[]): Markup {
  return markup`<svg class="sparkline" ${frameOf(bars)}><title>${describe(totalOf(bars))}</title>
    ${shapesOf(bars, tallestOf(bars), 8)}</svg>`;
}

/** A chart with axes, and a tooltip for each step. */
export function chart(bars: readonly Tally[], from: Date, range: Range): Markup {
  const top = roundUp(tallestOf(bars));
  const timeAt = (step: number): string =>
    new Date(from.getTime() + step * RANGES[range].stepMs)
      .toISOString()
      .slice(11, range === '5m' ? 19 : 16);
  const tooltips = bars.map(
    (bar, step) => markup`<rect x="${step}" width="1" height="100">
      <title>${timeAt(step)} UTC: ${describe(bar)}</title></rect>`,
  );
  const times = [0, 1, 2, 3].map((quarter) => timeAt((quarter * bars.length) / 4));
  const spans = (labels: string[]): Markup[] => labels.map((text) => markup`<span>${text}</span>`);
  return markup`<div class="chart">
    <div class="y-axis" aria-hidden="true">${spans([top, top / 2, 0].map(compact))}</div>
    <svg ${frameOf(bars)}><path class="grid" d="${[0, 50, 100].map((y) => `M0 ${y}h${bars.length}`)}"/>
      ${shapesOf(bars, top, 1.5)}${tooltips}</svg>
    <div class="x-axis" aria-hidden="true">${spans([...times, 'now (UTC)'])}</div></div>`;
}

function frameOf(bars: readonly Tally[]): Markup {
  return markup`viewBox="0 0 ${bars.length} 100" preserveAspectRatio="none"
    role="img" aria-label="${describe(totalOf(bars))}"`;
}

/** Failures lie at the bottom, and are at least `minHeight` tall, so that one among thousands shows. */
function shapesOf(bars: readonly Tally[], top: number, minHeight: number): Markup {
  const heightOf = (count: number): number => count && Math.max(minHeight, (100 * count) / top);
  const path = (spanOf: (bar: Tally) => [from: number, to: number]): string[] =>
    bars.map((bar, step) => {
      const [from, to] = spanOf(bar).map((height) => (100 - height).toFixed(1));
      return from === to
        ? ''
        : `M${step + (1 - BAR_WIDTH) / 2} ${from}V${to}h${BAR_WIDTH}V${from}z`;
    });
  const badHeightOf = ({ failed, retried }: Tally): number => heightOf(failed + retried);
  const completed = path((bar) => [badHeightOf(bar), heightOf(attemptsIn(bar))]);
  const retried = path((bar) => [heightOf(bar.failed), badHeightOf(bar)]);
  const failed = path((bar) => [0, heightOf(bar.failed)]);
  return markup`<path class="completed" d="${completed}"/><path class="retrying" d="${retried}"/>
    <path class="failed" d="${failed}"/>`;
}

function tallestOf(bars: readonly Tally[]): number {
  return Math.max(2, ...bars.map(attemptsIn));
}

function attemptsIn({ completed, retried, failed }: Tally): number {
  return completed + retried + failed;
}

/** To a round number whose half is whole. */
function roundUp(count: number): number {
  const power = 10 ** Math.floor(Math.log10(count));
  const round = [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10].map((factor) => Math.round(factor * power));
  return round.find((top) => top >= count && top % 2 === 0) ?? count;
}

function describe({ completed, retried, failed }: Tally): string {
  return `${grouped(completed)} completed, ${grouped(retried)} to be retried, ${grouped(failed)} failed`;
}
