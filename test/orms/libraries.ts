// Each library is set up with camel-casing where it has any, which must leave payloads alone.
import { MikroORM } from '@mikro-orm/postgresql';
import type { EntityManager, IsolationLevel } from '@mikro-orm/postgresql';
import { PrismaPg } from '@prisma/adapter-pg';
import type { PgDatabase, PgQueryResultHKT, PgTransaction } from 'drizzle-orm/pg-core';
import { drizzle as onPg } from 'drizzle-orm/node-postgres';
import { drizzle as onPostgresJs } from 'drizzle-orm/postgres-js';
import createKnex from 'knex';
import type { Knex } from 'knex';
import { CamelCasePlugin, CompiledQuery, Kysely, PostgresDialect } from 'kysely';
import type { Transaction as KyselyTransaction } from 'kysely';
import pg from 'pg';
import postgres from 'postgres';
import { Sequelize } from 'sequelize';
import type { Transaction as SequelizeTransaction } from 'sequelize';
import { db, plainSavepoint } from '../transactions/library.js';
import type { Isolation, Library } from '../transactions/library.js';
import { PrismaClient } from './generated/client.js';
import type { Prisma } from './generated/client.js';

/** Prisma's names for the levels. */
export const PRISMA_LEVELS = {
  'repeatable read': 'RepeatableRead',
  serializable: 'Serializable',
} as const;

export const prisma: Library = {
  savepointsOvertake: true,
  hidesConnection: true,
  async connect(connectionString, max) {
    const root = new PrismaClient({ adapter: new PrismaPg({ connectionString, max }) });
    return db<Prisma.TransactionClient>({
      root,
      transaction: (work, isolation) =>
        root.$transaction(work, {
          isolationLevel: isolation && PRISMA_LEVELS[isolation],
          maxWait: 60_000,
          timeout: 60_000,
        }),
      savepoint: (tx, work) => tx.$transaction(work),
      sql: async (tx, text) => tx.$queryRawUnsafe(text),
      close: () => root.$disconnect(),
    });
  },
};

function drizzle<Result extends PgQueryResultHKT>(
  root: PgDatabase<Result>,
  close: () => Promise<void>,
) {
  return db<PgTransaction<Result, any, any>>({
    root,
    transaction: (work, isolationLevel) =>
      root.transaction(work, isolationLevel && { isolationLevel }),
    savepoint: (tx, work) => tx.transaction(work),
    sql: async (tx, text) => tx.execute(text),
    close,
  });
}

export const drizzleOnPg: Library = {
  async connect(connectionString, max) {
    const pool = new pg.Pool({ connectionString, max });
    return drizzle(onPg({ client: pool, casing: 'camelCase' }), () => pool.end());
  },
};

/** Drizzle on one version of postgres.js. */
export function drizzleOnPostgresJs(driver = postgres): Library {
  return {
    hidesConnection: true,
    async connect(url, max) {
      const client = driver(url, { max, transform: driver.camel, onnotice: () => {} });
      return drizzle(onPostgresJs({ client }), () => client.end());
    },
  };
}

export const kysely: Library = {
  hidesConnection: true,
  async connect(connectionString, max) {
    const dialect = new PostgresDialect({ pool: new pg.Pool({ connectionString, max }) });
    const root = new Kysely<object>({ dialect, plugins: [new CamelCasePlugin()] });
    const sql = (trx: Kysely<object>, text: string) => trx.executeQuery(CompiledQuery.raw(text));
    return db<KyselyTransaction<object>>({
      root,
      transaction: (work, isolation = 'read committed' as Isolation) =>
        root.transaction().setIsolationLevel(isolation).execute(work),
      savepoint: (trx, work) =>
        plainSavepoint(
          (text) => sql(trx, text),
          () => work(trx),
        ),
      sql,
      close: () => root.destroy(),
    });
  },
};

export const knex: Library = {
  async connect(connection, max) {
    const root = createKnex({
      client: 'pg',
      connection,
      pool: { min: 0, max },
      postProcessResponse: () => 'rewritten',
    });
    return db<Knex.Transaction>({
      root,
      // Knex sets the level before it begins, where PostgreSQL ignores it.
      transaction: (work, isolation) =>
        root.transaction(async (trx) => {
          if (isolation) await trx.raw(`set transaction isolation level ${isolation}`);
          return work(trx);
        }),
      savepoint: (trx, work) => trx.transaction(work),
      sql: async (trx, text) => trx.raw(text),
      close: () => root.destroy(),
    });
  },
};

export const mikroOrm: Library = {
  savepointsOvertake: true,
  hidesConnection: true,
  async connect(clientUrl, max) {
    const orm = await MikroORM.init({
      clientUrl,
      pool: { max },
      entities: [],
      discovery: { warnWhenNoEntities: false },
    });
    return db<EntityManager>({
      transaction: (work, isolation) =>
        orm.em.fork().transactional(work, { isolationLevel: isolation as IsolationLevel }),
      savepoint: (em, work) => em.transactional(work),
      sql: (em, text) => em.execute(text),
      close: () => orm.close(),
    });
  },
};

export const sequelize: Library = {
  // It never releases one, so a write that it overtakes waits in vain.
  savepointsOvertake: true,
  async connect(url, max) {
    const root = new Sequelize(url, { logging: false, pool: { max }, dialectModule: pg });
    let savepoints = 0;
    return db<SequelizeTransaction>({
      transaction: (work, isolation) =>
        root.transaction(
          { isolationLevel: isolation?.toUpperCase() as SequelizeTransaction.ISOLATION_LEVELS },
          work,
        ),
      savepoint(transaction, work) {
        // Sequelize confuses the names of nested savepoints, and would roll back the wrong one.
        const { name } = Object.assign(transaction as { name?: string }, {
          savepoints: Array(++savepoints),
        });
        return root
          .transaction({ transaction }, work)
          .finally(() => Object.assign(transaction, { name }));
      },
      sql: (transaction, text) => root.query(text, { transaction }),
      close: () => root.close(),
    });
  },
};
