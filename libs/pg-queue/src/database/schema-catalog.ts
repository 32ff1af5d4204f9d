import type { EntityManager } from 'typeorm';
import type { SchemaNames } from './schema-names.js';
import type { SchemaObject } from './schema-objects.js';

/** Runs SQL and gives its rows. */
export type Queryable = Pick<EntityManager, 'query'>;

/** An object that is in the schema, whoever made it. */
export interface FoundObject extends SchemaObject {
  /** A table's columns, an enum's labels or a function's body. */
  shape: string[];
  /** The privileges, of those that the queue uses on such an object, that this role lacks. */
  lacking: string[];
}

/** What PostgreSQL's catalog says of the queue's schema. */
export interface Catalog {
  /** The current role, as an identifier. */
  role: string;
  /** Null if there is no such schema. */
  mayUseSchema: boolean | null;
  objects: FoundObject[];
}

/** No query needs USAGE on a type: that only governs making objects which depend on it. */
const READ_CATALOG = `
  with home as (select oid from pg_catalog.pg_namespace where nspname = $1),
  objects (kind, name, shape, lacking) as (
    select
      case when relkind in ('r', 'p') then 'table' when relkind = 'S' then 'sequence' else 'index' end,
      relname::text,
      array(select attname::text from pg_catalog.pg_attribute
        where attrelid = class.oid and attnum > 0 and not attisdropped order by attnum),
      case
        when relkind in ('r', 'p') then array(
          select privilege from unnest(array['SELECT', 'INSERT', 'UPDATE', 'DELETE']) privilege
          where not has_table_privilege(class.oid, privilege))
        when relkind = 'S' then array(
          select 'USAGE'::text where not has_sequence_privilege(class.oid, 'USAGE, UPDATE'))
        else '{}' end
    from pg_catalog.pg_class class
    where relnamespace = (select oid from home) and relkind in ('r', 'p', 'S', 'i', 'I')
      and not exists (select from pg_catalog.pg_index where indexrelid = class.oid and not indisvalid)
    union all
    select 'trigger', tgname::text, '{}', '{}' from pg_catalog.pg_trigger
    where tgrelid in (select oid from pg_catalog.pg_class where relnamespace = (select oid from home))
    union all
    select 'type', typname::text,
      array(select enumlabel::text from pg_catalog.pg_enum where enumtypid = type.oid order by enumsortorder),
      '{}'
    from pg_catalog.pg_type type where typnamespace = (select oid from home) and typtype = 'e'
    union all
    select 'function', proname::text, array[prosrc],
      array(select 'EXECUTE'::text where not has_function_privilege(proc.oid, 'EXECUTE')
        and prorettype <> 'trigger'::regtype)
    from pg_catalog.pg_proc proc where pronamespace = (select oid from home)
  )
  select json_build_object(
    'role', quote_ident(current_user),
    'mayUseSchema', (select has_schema_privilege(oid, 'USAGE') from home),
    'objects', (select coalesce(json_agg(objects), '[]') from objects)
  )::text as catalog`;

/** Reads the catalog, which takes no privilege on the schema. */
export async function readCatalog(manager: Queryable, { unquoted }: SchemaNames): Promise<Catalog> {
  const [{ catalog }] = await manager.query<{ catalog: string }[]>(READ_CATALOG, [unquoted]);
  return JSON.parse(catalog) as Catalog;
}
