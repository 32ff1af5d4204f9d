import { readFileSync } from 'node:fs';
import { MIGRATIONS, migrationSql } from '../../libs/pg-queue/src/database/migrations/index.js';
import { DEFAULT_SCHEMA, SchemaNames } from '../../libs/pg-queue/src/database/schema-names.js';
import { useTestBed } from '../support/test-bed.js';

const bed = useTestBed();

// Databases have run these files' SQL. A change to the schema is a new migration, with a new file.
it.each(MIGRATIONS.map((_, index) => index + 1))(
  'migration %i is as it was recorded',
  (version) => {
    const names = new SchemaNames(DEFAULT_SCHEMA);
    const own = migrationSql(names, version - 1).replace(migrationSql(names, version), '');

    expect(own.trim()).toBe(readFileSync(`test/database/migrations/${version}.sql`, 'utf8').trim());
  },
);

/** Every object of the test's schema, as the server defines it. */
async function definitions() {
  const rows = await bed.sql(
    `with own as (select * from pg_class where relnamespace = $1::regnamespace)
    select concat_ws(' ', relname, relkind, relpersistence, reloptions, pg_get_indexdef(oid)) as text from own
    union all
    select concat_ws(' ', relname, attname, format_type(atttypid, atttypmod), attnotnull, attidentity,
      attcollation::regcollation, pg_get_expr(adbin, adrelid))
    from own join pg_attribute on attrelid = own.oid and attnum > 0 and not attisdropped
    left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
    union all
    select concat_ws(' ', relname, seqtypid, seqcycle) from own join pg_sequence on seqrelid = own.oid
    union all
    select conname || ' ' || pg_get_constraintdef(oid) from pg_constraint where connamespace = $1::regnamespace
    union all
    select pg_get_triggerdef(pg_trigger.oid) from own join pg_trigger on tgrelid = own.oid and not tgisinternal
    union all
    select concat_ws(' ', typname, enumsortorder, enumlabel)
    from pg_type join pg_enum on enumtypid = pg_type.oid where typnamespace = $1::regnamespace
    union all
    select pg_get_functiondef(oid) from pg_proc where pronamespace = $1::regnamespace`,
    [bed.schema],
  );
  return rows.map(({ text }) => text.replaceAll(`"${bed.schema}"`, bed.schema)).sort();
}

it('schema.sql shows what the migrations make', async () => {
  await bed.sql(readFileSync('schema.sql', 'utf8').replaceAll(DEFAULT_SCHEMA, bed.schema));
  const shown = await definitions();
  await bed.sql(`drop schema ${bed.schema} cascade`);

  await bed.start([], { worker: false });

  expect(shown).toEqual(await definitions());
  expect(shown.length).toBeGreaterThan(100);
});
