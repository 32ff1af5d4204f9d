import { MIGRATIONS } from './migrations/index.js';
import type { SchemaNames } from './schema-names.js';

/** Something in the queue's schema. */
export interface SchemaObject {
  kind: 'table' | 'index' | 'sequence' | 'type' | 'function' | 'trigger';
  name: string;
}

/** A statement of a migration, and the object that it makes or alters. */
export interface Step extends SchemaObject {
  version: number;
  sql: string;
  /** The table that an index is on. */
  table?: string;
  /** What tells the object from a namesake: a table's columns, an enum's labels, a function's body. */
  shape?: string[];
}

const STATEMENT = /(?:--.*|\$\$[^]*?\$\$|'[^']*'|"[^"]*"|[^;])+;/g;
const LEADING_COMMENTS = /^(\s*--.*)*\s*/;
const OBJECT = /^(create(?: or replace)?|alter) (table|type|function) "[^"]+"\.(\w+)/;
const INDEX = /^create (?:unique )?index (\w+) on "[^"]+"\.(\w+)/;
const TRIGGER = /^create (?:constraint )?trigger (\w+)/;
const COLUMN = /^ {2}(?!primary key|unique |check |constraint |foreign key)(\w+) /gm;

/**
 * What the migrations make, in order. It is read from their SQL, so a new migration needs no list of
 * its own. Statements of other forms, such as one that fills a column, play no part in a repair.
 */
export function migrationSteps(names: SchemaNames): Step[] {
  return MIGRATIONS.flatMap(({ parts }, index) =>
    parts
      .flatMap((part) => part(names).trim().match(STATEMENT) ?? [])
      .flatMap((sql) => toStep(sql.replace(LEADING_COMMENTS, ''), index + 1) ?? []),
  );
}

function toStep(sql: string, version: number): Step | undefined {
  const index = INDEX.exec(sql);
  if (index) return { kind: 'index', name: index[1], table: index[2], version, sql };
  const trigger = TRIGGER.exec(sql);
  if (trigger) return { kind: 'trigger', name: trigger[1], version, sql, shape: [] };
  const object = OBJECT.exec(sql);
  if (!object) return undefined;
  const [, verb, kind, name] = object as unknown as [string, string, Step['kind'], string];
  return { kind, name, version, sql, shape: verb === 'alter' ? undefined : shapeOf(kind, sql) };
}

function shapeOf(kind: Step['kind'], sql: string): string[] {
  const captures = (text: string, pattern: RegExp): string[] =>
    [...text.matchAll(pattern)].map(([, capture]) => capture);
  if (kind === 'table') return captures(sql.slice(0, sql.indexOf('\n)')), COLUMN);
  return captures(sql, kind === 'type' ? /'([^']*)'/g : /\$\$([^]*)\$\$/g);
}
