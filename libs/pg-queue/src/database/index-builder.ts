import type { Client, ClientConfig } from 'pg';
import { pause } from '../support/deadline.js';
import { PgQueueError } from '../support/errors.js';
import { logger } from '../support/outage-log.js';
import { LATE_INDEXES, isBuilt } from './migrations/002/late-indexes.js';
import type { LateIndex } from './migrations/002/late-indexes.js';
import { OwnClient } from './own-client.js';
import type { SchemaNames } from './schema-names.js';
import { destroy, isDirect } from './session.js';

const TURN_POLL_MS = 500;

/** A build takes as long as it takes, and first waits for every transaction that is open. */
const NO_TIMEOUTS = `select set_config(name, '0', false) from pg_catalog.pg_settings
  where name in ('statement_timeout', 'lock_timeout', 'transaction_timeout', 'idle_session_timeout')`;

/**
 * Builds the late indexes that are missing, while jobs come and go. Processes take turns, and one that
 * is stopped or killed leaves the rest to the next.
 */
export async function buildLateIndexes(
  config: ClientConfig,
  names: SchemaNames,
  signal: AbortSignal,
): Promise<void> {
  const client = new OwnClient(config).on('error', () => undefined);
  const hangUp = (): void => destroy(client);
  signal.throwIfAborted();
  signal.addEventListener('abort', hangUp);
  try {
    await client.connect();
    if (!(await isDirect(client))) throw new PgQueueError('its connection goes through a pooler');
    await client.query(NO_TIMEOUTS);
    // Waiting in the server would hold a snapshot, for which the other process's build waits in turn.
    while (!(await takesTurn(client, names))) await pause(TURN_POLL_MS, signal);
    for (const index of Object.keys(LATE_INDEXES)) await build(client, names, index as LateIndex);
  } finally {
    signal.removeEventListener('abort', hangUp);
    hangUp();
  }
}

/** The server goes on with a killed process's build, and keeps this lock until that ends. */
function takesTurn(client: Client, { schema }: SchemaNames): Promise<boolean> {
  return isTrue(
    client,
    `pg_try_advisory_lock(hashtextextended('nest-pg-queue indexes ${schema}', 0))`,
  );
}

async function build(client: Client, names: SchemaNames, index: LateIndex): Promise<void> {
  if (await isTrue(client, isBuilt(names, index))) return;
  logger.log(`Building the index ${index}, while jobs go on`);
  // A build that was cut off leaves an index that is not valid.
  await client.query(`drop index concurrently if exists ${names.schema}.${index}`);
  await client.query(
    `create index concurrently ${index} on ${names.schema}.jobs ${LATE_INDEXES[index]}`,
  );
}

async function isTrue(client: Client, condition: string): Promise<boolean> {
  return (await client.query<{ holds: boolean }>(`select ${condition} as holds`)).rows[0].holds;
}
