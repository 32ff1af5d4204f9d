import { randomUUID } from 'node:crypto';

/** Every integer that a number may round has 16 digits or more. */
const LONG_INTEGER = /^(-?\d{16,})(?:\.0+)?$/;

/**
 * Like `JSON.parse`, but an integer whose digits a number would change becomes a `BigInt`. What was
 * written from a number has that number's digits, so it stays one, even once `jsonb` has spelt it out.
 */
export function parseExactJson(json: string): unknown {
  const parsed: unknown = JSON.parse(json);
  if (!hasHugeNumber(parsed)) return parsed;

  // Node 20 does not show a reviver the source text, so these integers pass as marked strings.
  const mark = randomUUID();
  let marked = '';
  let copied = 0;
  for (const { 0: literal, index } of numbersIn(json)) {
    const integer = LONG_INTEGER.exec(literal)?.[1];
    if (integer === undefined || survivesAsNumber(integer)) continue;
    marked += `${json.slice(copied, index)}"${mark}${integer}"`;
    copied = index + literal.length;
  }
  if (copied === 0) return parsed;
  return JSON.parse(marked + json.slice(copied), (_, value: unknown) =>
    typeof value === 'string' && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value,
  );
}

/** Costs far less than a search of the text. It does not recurse, as SQL may nest to any depth. */
function hasHugeNumber(parsed: unknown): boolean {
  const unvisited: object[] = [];
  for (let value = parsed; value !== undefined; value = unvisited.pop()) {
    if (Array.isArray(value)) {
      for (const item of value) if (visit(item, unvisited)) return true;
    } else if (typeof value === 'object') {
      for (const key in value) if (visit(value[key as never], unvisited)) return true;
    } else return visit(value, unvisited);
  }
  return false;
}

/** Tells whether a value is a huge number, and notes it if it has values of its own. */
function visit(value: unknown, unvisited: object[]): boolean {
  if (typeof value === 'number') return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  if (typeof value === 'object' && value !== null) unvisited.push(value);
  return false;
}

/** The number literals of valid JSON. A pattern for whole strings would overflow on a huge one. */
function* numbersIn(json: string): Generator<RegExpExecArray> {
  const token = /"|-?\d[\d.eE+-]*/g;
  const quoteOrEscape = /"|\\./g;
  for (let match = token.exec(json); match; match = token.exec(json)) {
    if (match[0] !== '"') {
      yield match;
      continue;
    }
    quoteOrEscape.lastIndex = token.lastIndex;
    while (quoteOrEscape.exec(json)?.[0] !== '"');
    token.lastIndex = quoteOrEscape.lastIndex;
  }
}

function survivesAsNumber(integer: string): boolean {
  const digits = integer.replace('-', '');
  const [mantissa, exponent] = Number(digits).toExponential().split('e');
  return mantissa.replace('.', '').padEnd(Number(exponent) + 1, '0') === digits;
}
