import { MikroORM } from '@mikro-orm/postgresql';
import type { EntityManager, IsolationLevel } from '@mikro-orm/postgresql';
import { PrismaPg } from '@prisma/adapter-pg';
import { CamelCasePlugin, CompiledQuery, Kysely, PostgresDialect } from 'kysely';
import type { Transaction } from 'kysely';
import pg from 'pg';
import { db, plainSavepoint } from '../../transactions/library.js';
import type { Isolation, Library } from '../../transactions/library.js';
import { PRISMA_LEVELS } from '../libraries.js';
import { PrismaClient } from './generated/client.js';
import type { Prisma } from './generated/client.js';

export const prisma6: Library = {
  leaksOnFailedCommit: true,
  savepointsOvertake: true,
  hidesConnection: true,
  async connect(connectionString, max) {
    const root = new PrismaClient({ adapter: new PrismaPg({ connectionString, max }) });
    const sql = async (tx: Prisma.TransactionClient, text: string) => tx.$queryRawUnsafe(text);
    return db<Prisma.TransactionClient>({
      root,
      transaction: (work, isolation) =>
        root.$transaction(work, {
          isolationLevel: isolation && PRISMA_LEVELS[isolation],
          maxWait: 60_000,
          timeout: 60_000,
        }),
      savepoint: (tx, work) =>
        plainSavepoint(
          (text) => sql(tx, text),
          () => work(tx),
        ),
      sql,
      close: () => root.$disconnect(),
    });
  },
};

/** Unlike later versions, it runs SQL after its transaction has ended. */
export const kysely27: Library = {
  hidesConnection: true,
  async connect(connectionString, max) {
    const dialect = new PostgresDialect({ pool: new pg.Pool({ connectionString, max }) });
    const root = new Kysely<object>({ dialect, plugins: [new CamelCasePlugin()] });
    const sql = (trx: Kysely<object>, text: string) => trx.executeQuery(CompiledQuery.raw(text));
    return db<Transaction<object>>({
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

export const mikroOrm6: Library = {
  async connect(clientUrl, max) {
    const orm = await MikroORM.init({
      clientUrl,
      pool: { min: 0, max },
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
