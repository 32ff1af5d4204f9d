import type { Adapter } from '../access.js';
import { tooLate } from '../too-late.js';

/** Where Prisma 7 keeps the savepoints that are open, and which of them a `tx` is for. */
const SCOPE = Symbol.for('prisma.client.transaction.scope_context');

interface Client {
  $queryRawUnsafe(sql: string, ...values: unknown[]): Promise<unknown[] | undefined>;
  $connect: unknown;
  [SCOPE]?: { scopeId: string; scopeState?: { stack: string[] } };
}

/** The `tx` of an interactive transaction, which is the client without `$connect`. */
export const prisma: Adapter<Client> = (given) => {
  if (typeof given.$queryRawUnsafe !== 'function') return undefined;
  if (given.$connect) return { kind: 'root', name: 'the Prisma client' };
  const client = given as Client;
  return {
    kind: 'executor',
    execute: async (sql, values) => (await client.$queryRawUnsafe(sql, ...values)) ?? skipped(),
    handle: client[SCOPE] ?? given,
    // Prisma itself refuses a `tx` that has ended.
    reusable: true,
    begun: true,
    isOver: () => savepointIsOver(client),
  };
};

/** Prisma's ROLLBACK TO overtakes queries, and the savepoint is off its stack one statement later. */
async function savepointIsOver(client: Client): Promise<boolean> {
  const { scopeId, scopeState } = client[SCOPE] ?? {};
  if (!scopeId || !scopeState || scopeState.stack[0] === scopeId) return false;
  await client.$queryRawUnsafe('select 1').catch(() => undefined);
  return !scopeState.stack.includes(scopeId);
}

/** Prisma sends the queries of one tick together, and gives nothing for those after one that fails. */
function skipped(): never {
  throw tooLate('failed');
}
