import { readFileSync } from 'node:fs';
import { MIGRATIONS, migrationSql } from '../../libs/pg-queue/src/database/migrations/index.js';
import { DEFAULT_SCHEMA, SchemaNames } from '../../libs/pg-queue/src/database/schema-names.js';

// Databases have run these files' SQL. A change to the schema is a new migration, with a new file.
it.each(MIGRATIONS.map((_, index) => index + 1))(
  'migration %i is as it was recorded',
  (version) => {
    const names = new SchemaNames(DEFAULT_SCHEMA);
    const own = migrationSql(names, version - 1).replace(migrationSql(names, version), '');

    expect(own.trim()).toBe(readFileSync(`test/database/migrations/${version}.sql`, 'utf8').trim());
  },
);
