import type { SchemaNames } from './schema-names.js';

/** A statement with its values, in the form that `pg` takes. */
export interface BoundStatement {
  text: string;
  values: unknown[];
  /** Gives rows as arrays, which are cheaper to make than objects. */
  rowMode?: 'array';
  /** It needs a GIN index, which only a bitmap scan can read. */
  bitmaps?: true;
}

/** A statement that is ready for one of the queue's own connections, which prepare it by its name. */
export interface Call<Row> {
  name: string;
  statement: BoundStatement;
  /** Carries the type of the rows. Never set. */
  row?: Row;
}

/** One SQL statement, with `$named` parameters, for any queue's schema. */
export class Statement<Params extends object, Row = never> {
  /** Carries the type of the rows. Never set. */
  declare readonly row?: Row;

  private readonly compiled = new WeakMap<SchemaNames, { text: string; keys: string[] }>();

  constructor(
    readonly name: string,
    private readonly write: (names: SchemaNames) => string,
    private readonly options: Pick<BoundStatement, 'rowMode' | 'bitmaps'> = {},
  ) {}

  bind(names: SchemaNames, params: Params): BoundStatement {
    const { text, keys } = this.compiled.get(names) ?? this.compile(names);
    return { text, values: keys.map((key) => params[key as keyof Params]), ...this.options };
  }

  call(names: SchemaNames, params: Params): Call<Row> {
    return { name: this.name, statement: this.bind(names, params) };
  }

  private compile(names: SchemaNames): { text: string; keys: string[] } {
    const keys: string[] = [];
    const text = this.write(names).replace(
      /\$([a-z]\w*)/gi,
      (_, key: string) => `$${keys.indexOf(key) + 1 || keys.push(key)}`,
    );
    this.compiled.set(names, { text, keys });
    return { text, keys };
  }
}

/** SQL for an interval, from an expression in milliseconds. */
export function millis(expression: string): string {
  return `(${expression}::float8 * interval '1 millisecond')`;
}

/** SQL for the milliseconds until a time, which are negative once it has passed. */
export function millisUntil(expression: string): string {
  return `(extract(epoch from ${expression} - now()) * 1000)::float8`;
}

/** An array parameter of whole numbers, written far faster than `pg` writes arrays in general. */
export function numberArray(numbers: readonly (number | string)[]): string {
  return `{${numbers.join(',')}}`;
}
