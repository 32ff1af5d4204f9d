import { randomUUID } from 'node:crypto';

/** Every integer that a number may round has 16 digits or more. Few payloads have such a run. */
const LONG_DIGITS = /\d{16}/;
const LONG_INTEGER = /^(-?\d{16,})(?:\.0+)?$/;

/**
 * Like `JSON.parse`, but an integer whose digits a number would change becomes a `BigInt`. What was
 * written from a number has that number's digits, so it stays one, even once `jsonb` has spelt it out.
 */
export function parseExactJson(json: string): unknown {
  const parsed: unknown = JSON.parse(json);
  if (!LONG_DIGITS.test(json)) return parsed;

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
