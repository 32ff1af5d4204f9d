import type { SqlExecutor } from 'nest-pg-queue';
import type pg from 'pg';
import { DataSource } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { db, plainSavepoint } from './library.js';
import type { Isolation, Library } from './library.js';

export const typeOrm: Library = {
  async connect(url, poolSize) {
    const source = await new DataSource({ type: 'postgres', url, poolSize }).initialize();
    return db<EntityManager>({
      transaction: (work, isolation) =>
        isolation
          ? source.transaction(isolation.toUpperCase() as Uppercase<Isolation>, work)
          : source.transaction(work),
      savepoint: (manager, work) => manager.transaction(work),
      sql: (manager, text) => manager.query(text),
      close: () => source.destroy(),
    });
  },
};

async function onClient(pool: pg.Pool, work: (client: pg.PoolClient) => unknown, isolation = '') {
  const client = await pool.connect();
  try {
    await client.query(`begin ${isolation && `isolation level ${isolation}`}`);
    await work(client);
    await client.query('commit');
  } catch (error) {
    await client.query('rollback');
    throw error;
  } finally {
    client.release();
  }
}

/** Clients of one version of `pg`. */
export function pgClients(driver: Pick<typeof pg, 'Pool'>, options: object = {}): Library {
  return {
    outlivesItsEnd: true,
    async connect(connectionString, max) {
      const pool = new driver.Pool({ connectionString, max, ...options });
      return db<pg.PoolClient>({
        transaction: (work, isolation) => onClient(pool, work, isolation),
        savepoint: (client, work) =>
          plainSavepoint(
            (text) => client.query(text),
            () => work(client),
          ),
        sql: (client, text) => client.query(text),
        close: () => pool.end(),
      });
    },
  };
}

/** An `SqlExecutor` as a user would write one, over a client that the queue cannot see. */
export function executors(driver: Pick<typeof pg, 'Pool'>): Library {
  return {
    hidesConnection: true,
    savepointsOvertake: true,
    reusable: true,
    async connect(connectionString, max) {
      const pool = new driver.Pool({ connectionString, max });
      const over = (client: pg.PoolClient): SqlExecutor => ({
        execute: async (sql, values) => (await client.query(sql, values)).rows,
      });
      return db<SqlExecutor>({
        transaction: (work, isolation) => onClient(pool, (client) => work(over(client)), isolation),
        savepoint: (executor, work) =>
          plainSavepoint(
            (text) => executor.execute(text, []),
            () => work(executor),
          ),
        sql: (executor, text) => executor.execute(text, []),
        close: () => pool.end(),
      });
    },
  };
}
