import { InvalidOptionError } from '../../support/errors.js';
import type { Access, Adapter } from '../access.js';
import { drizzle } from './drizzle.js';
import { knex } from './knex.js';
import { kysely } from './kysely.js';
import { mikroOrm } from './mikro-orm.js';
import { pg } from './pg.js';
import { prisma } from './prisma.js';
import { sequelize } from './sequelize.js';
import { sqlExecutor } from './sql-executor.js';
import { typeOrm } from './typeorm.js';

/** `sqlExecutor` is last, since several of the libraries have an `execute` of their own. */
const ADAPTERS: Adapter<object>[] = [
  typeOrm,
  pg,
  prisma,
  drizzle,
  kysely,
  knex,
  mikroOrm,
  sequelize,
  sqlExecutor,
];

/** Finds out which library an object is from, and how to reach its transaction. */
export function recognize(given: unknown): Access {
  // A proxy for "the current transaction", as nestjs-cls injects, gives the one that it stands for now.
  const object = Object((Object(given) as Partial<object>).valueOf?.() ?? given) as object;
  for (const adapter of ADAPTERS) {
    const access = adapter(object);
    if (access) return access;
  }
  throw notATransaction();
}

/** The error for an object that no adapter can use. It does not show it, as it may hold a password. */
export function notATransaction(): InvalidOptionError {
  return new InvalidOptionError(
    'transaction must be a TypeORM EntityManager or QueryRunner, a pg client, a PostgreSQL transaction ' +
      'of Prisma, Drizzle (on pg or postgres.js), Kysely, Knex, MikroORM or Sequelize, or an SqlExecutor. ' +
      'A DataSource, a pool or a promise is not one: pass what it hands to your transaction.',
  );
}
