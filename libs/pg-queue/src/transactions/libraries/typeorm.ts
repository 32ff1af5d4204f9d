import type { ClientBase } from 'pg';
import type { EntityManager, QueryRunner } from 'typeorm';
import type { Access, Adapter } from '../access.js';

/** An `EntityManager` or a `QueryRunner`. */
export const typeOrm: Adapter<EntityManager & QueryRunner> = (given) => {
  if (typeof given.withRepository === 'function') {
    return given.queryRunner ? ofRunner(given.queryRunner) : { kind: 'none' };
  }
  const isRunner = typeof given.startTransaction === 'function' && 'isReleased' in given;
  return isRunner ? ofRunner(given as QueryRunner) : undefined;
};

function ofRunner(runner: QueryRunner): Access {
  if (runner.isReleased) return { kind: 'ended' };
  return {
    kind: 'client',
    connect: () => runner.connect() as Promise<ClientBase>,
    begun: runner.isTransactionActive,
  };
}
