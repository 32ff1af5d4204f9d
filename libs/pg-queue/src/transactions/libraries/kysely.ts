import type { Adapter } from '../access.js';

interface Kysely {
  isTransaction: boolean;
  withoutPlugins(): Kysely;
  executeQuery(compiled: object): Promise<{ rows: unknown[] }>;
}

/** A `trx`, from `transaction().execute` or `startTransaction`. */
export const kysely: Adapter<Kysely> = (given) => {
  if (typeof given.withoutPlugins !== 'function') return undefined;
  if (!given.isTransaction) return { kind: 'root', name: 'the Kysely instance' };
  return {
    kind: 'executor',
    async execute(sql, parameters) {
      // What `CompiledQuery.raw` makes.
      const query = { kind: 'RawNode', sqlFragments: [sql], parameters: [] };
      const compiled = { sql, parameters, query, queryId: { queryId: 'nest-pg-queue' } };
      return (await (given as Kysely).withoutPlugins().executeQuery(compiled)).rows;
    },
    handle: given,
    begun: true,
    queues: true,
  };
};
