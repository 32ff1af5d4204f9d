import type { Adapter } from '../access.js';

interface Client {
  $queryRawUnsafe(sql: string, ...values: unknown[]): Promise<unknown[]>;
  $connect: unknown;
}

/** The `tx` of an interactive transaction, which is the client without `$connect`. */
export const prisma: Adapter<Client> = (given) => {
  if (typeof given.$queryRawUnsafe !== 'function') return undefined;
  if (given.$connect) return { kind: 'root', name: 'the Prisma client' };
  return {
    kind: 'executor',
    // Prisma sends a query only when its `then` is called, and an await would put that off.
    execute: (sql, values) => (given as Client).$queryRawUnsafe(sql, ...values).then(),
    handle: given,
    reusable: false,
    queues: true,
  };
};
