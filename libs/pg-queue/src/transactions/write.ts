import type { SchemaNames } from '../database/schema-names.js';
import { Statement } from '../database/statement.js';

/** A local setting that lasts as long as the transaction, or savepoint, in which a write was called. */
export interface Mark {
  /** Null admits the write anywhere. */
  markName: string | null;
  markValue: string;
}

/** What the guarded form of a write answers, as JSON text. */
export interface GuardedAnswer<Row> {
  admitted: boolean;
  rows: Row[];
}

const ADMITTED = '($markName is null or current_setting($markName, true) = $markValue)';

/**
 * A statement that may run in the caller's transaction. It must write only `where ${admitted}`, cast
 * each parameter that is not text, and give rows that are the same when they pass through JSON.
 */
export class Write<Params extends object, Row = never> extends Statement<Params, Row> {
  /**
   * The form that the server refuses unless it finds a mark. It takes and gives only text, which no
   * library converts or renames. It never raises, since the transaction may be somebody else's by now.
   */
  readonly guarded: Statement<Params & Mark, { answer: string }>;

  constructor(name: string, write: (names: SchemaNames, admitted: string) => string) {
    super(name, (names) => write(names, 'true'));
    this.guarded = new Statement(name, (names) =>
      `with written as (${write(names, ADMITTED)})
      select json_build_object('admitted', ${ADMITTED} is true,
        'rows', (select coalesce(json_agg(written), '[]') from written))::text as answer`.replace(
        /\$[a-z]\w*/gi,
        '$&::text',
      ),
    );
  }
}

/** One call of a `Write`. */
export interface WriteCall<Params extends object, Row> {
  write: Write<Params, Row>;
  /** A promise for a write that must wait for something, such as an async check of its input. */
  params: Params | Promise<Params>;
  /** Called once the transaction is over. That may be after a rollback, so it must be only a hint. */
  afterwards?: (rows: Row[]) => void;
}
