import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { Client } from 'pg';
import {
  diagnoseSchema,
  findFailingTasks,
  show,
  succeedsWithin,
} from '../../../pg-queue/src/internal.js';
import type { Finding, SchemaNames, Statement } from '../../../pg-queue/src/internal.js';
import { age } from '../format.js';
import { findUnservedTasks } from '../sql/find-unserved-tasks.js';
import { reportFailures } from './failing-tasks.js';

interface Patient {
  client: Client;
  /** A second connection, to listen on. */
  listener: Client;
  names: SchemaNames;
}

const OLD_TRANSACTION_MS = 5 * 60_000;

/** Healthy listeners keep the queue all but empty, so even this share means that one is stuck. */
const NOTIFICATION_QUEUE_SHARE = 0.01;

/** Five times what makes autovacuum start on a small table. */
const MANY_DEAD_ROWS = 100_000;

/** Every check, by its name. */
export const CHECKS: Record<string, (patient: Patient) => Promise<Finding>> = {
  schema: ({ client, names }) => diagnoseSchema(client, names),

  async listen({ client, listener }) {
    const channel = `pg_queue_doctor_${randomBytes(8).toString('hex')}`;
    await listener.query(`listen ${channel}`);
    const delivered = succeedsWithin(once(listener, 'notification'), 2000);
    await client.query(`notify ${channel}`);
    if (await delivered) return { found: 'notifications arrive' };
    return {
      found: 'a notification did not arrive, so jobs wait for a poll',
      advice: 'If this URL is a pooler in transaction mode, set listenConnection to a direct one.',
    };
  },

  async 'notification queue'({ client }) {
    const { rows } = await client.query<{ share: number }>(
      'select pg_notification_queue_usage() as share',
    );
    const found = `${(rows[0].share * 100).toFixed(1)}% full`;
    if (rows[0].share < NOTIFICATION_QUEUE_SHARE) return { found };
    return {
      found,
      advice:
        'A listener has stopped reading or sits in a transaction. End it: once the queue is full, every commit that notifies fails.',
    };
  },

  async 'old transactions'({ client }) {
    const { rows } = await client.query<{ holder: string; ms: number }>(`
      select holder, (extract(epoch from now() - since) * 1000)::float8 as ms from (
        select 'process ' || pid as holder, xact_start as since from pg_stat_activity
        where datname = current_database() and backend_type = 'client backend' and pid <> pg_backend_pid()
          and (backend_xid is not null or backend_xmin is not null) and xact_start is not null
        union all
        select 'prepared transaction ' || quote_literal(gid), prepared from pg_prepared_xacts
      ) holders order by since limit 1`);
    if (rows.length === 0) return { found: 'none that this role can see' };
    const found = `the oldest, ${rows[0].holder}, has been open for ${age(rows[0].ms)}`;
    if (rows[0].ms < OLD_TRANSACTION_MS) return { found };
    return {
      found,
      advice:
        'It keeps vacuum from clearing finished jobs out of the way. End it, and consider idle_in_transaction_session_timeout.',
    };
  },

  async 'dead rows'({ client, names }) {
    const { rows } = await client.query<{ dead: number; live: number }>(
      'select n_dead_tup::float8 as dead, n_live_tup::float8 as live from pg_stat_all_tables where relid = $1::regclass',
      [`${names.schema}.jobs`],
    );
    const found = `${rows[0].dead} dead and ${rows[0].live} live`;
    if (rows[0].dead < Math.max(MANY_DEAD_ROWS, rows[0].live / 2)) return { found };
    return {
      found,
      advice: `If it stays so, check that autovacuum is on and no old transaction is open, and run: VACUUM ${names.schema}.jobs`,
    };
  },

  async workers(patient) {
    const rows = await read(patient, findUnservedTasks);
    if (rows.length === 0) return { found: 'every due job has a live worker for its task' };
    return {
      found: `due jobs have no live worker: ${rows.map(({ task, jobs }) => `${show(task)} (${jobs})`).join(', ')}`,
      advice:
        'Start a process with a handler for each, check its worker.tasks, or cancel the jobs.',
    };
  },

  async failures(patient) {
    return reportFailures(await read(patient, findFailingTasks), patient.names.unquoted);
  },
};

/** Through the indexes, whatever the statistics say, so that the history is not read. */
async function read<Row>(
  { client, names }: Patient,
  statement: Statement<object, Row>,
): Promise<Row[]> {
  const bound = statement.bind(names, {});
  await client.query(`begin read only; set local jit = off; set local enable_seqscan = off;
    set local enable_bitmapscan = ${bound.bitmaps ?? false}`);
  try {
    return (await client.query(bound)).rows as Row[];
  } finally {
    await client.query('rollback');
  }
}
