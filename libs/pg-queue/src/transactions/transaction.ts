import type { EntityManager, QueryRunner } from 'typeorm';
import { checkFunction } from '../support/checks.js';

/**
 * Runs SQL in an open transaction of a library that the queue does not know. The placeholders are
 * `$1`, `$2` and so on, and the values are text or null.
 */
export interface SqlExecutor {
  execute(sql: string, values: (string | null)[]): Promise<readonly unknown[]>;
}

// Each library is described by a few of its members, so that users need only their own installed.

interface PgClient {
  query(text: string, values?: unknown[]): Promise<unknown>;
  escapeIdentifier(name: string): string;
}

interface PrismaTransaction {
  $queryRawUnsafe(sql: string, ...values: unknown[]): PromiseLike<unknown>;
}

interface DrizzleTransaction {
  $with: unknown;
  selectDistinctOn: unknown;
}

interface KyselyTransaction {
  isTransaction: boolean;
  withoutPlugins(): unknown;
}

interface KnexTransaction {
  client: unknown;
  queryBuilder(): unknown;
}

interface MikroOrmManager {
  getTransactionContext(): unknown;
}

interface SequelizeTransaction {
  afterCommit(callback: () => void): void;
}

/**
 * The caller's transaction, as TypeORM, Prisma, Drizzle, Kysely, Knex, MikroORM or Sequelize hands it
 * out, or a `pg` client, or an `SqlExecutor`.
 */
export type Transaction =
  | EntityManager
  | QueryRunner
  | PgClient
  | PrismaTransaction
  | DrizzleTransaction
  | KyselyTransaction
  | KnexTransaction
  | MikroOrmManager
  | SequelizeTransaction
  | SqlExecutor;

/** The option of every call that can be part of the caller's transaction. */
export interface TransactionOptions {
  /** The write commits or rolls back with this transaction. */
  transaction?: Transaction;
}

/** The module's option `currentTransaction`, checked. */
export class CurrentTransaction {
  readonly find: () => Transaction | undefined;

  constructor(find: CurrentTransaction['find'] | undefined) {
    this.find = checkFunction('currentTransaction', find ?? (() => undefined));
  }
}
