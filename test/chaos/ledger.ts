import type { JobState } from 'nest-pg-queue';
import pg from 'pg';
import { DataSource } from 'typeorm';
import type { EntityManager } from 'typeorm';

/** An enqueue, recorded in its own transaction: so the row exists if and only if that committed. */
export interface Order {
  serial: number;
  task: string;
  /** The job's group, or its unique key. */
  group: string | null;
  jobId: string;
  created: boolean;
  /** After the enqueue had answered, and before its commit was sent. */
  at: number;
}

/** A workflow and the messages that it was sent, each recorded in its own transaction too. */
export interface WorkflowOrder {
  jobId: string;
  tokens: string[];
}

/** What the queue's own table says of a job. */
export interface JobRow {
  id: string;
  task: string;
  state: JobState;
  parentId: string | null;
  result: string | null;
  /** Its group and the time of its last claim, which the jobs of one block share. */
  block: string;
  /** For a job made by cron, its tick. */
  scheduledAt: string | null;
}

/**
 * TypeORM listens for a new connection's errors a moment too late. If the server ends the connection
 * just as it opens, Node throws, and the run would blame the queue for the app's own crash.
 */
class GuardedClient extends pg.Client {
  constructor(config: pg.ClientConfig) {
    super(config);
    this.on('error', () => undefined);
  }
}

/** The pool of an app that uses the queue. */
export function connectApp(url: string) {
  const extra = { Client: GuardedClient };
  return new DataSource({
    type: 'postgres',
    url,
    poolSize: 5,
    installExtensions: false,
    extra,
  }).initialize();
}

export async function recordOrders(transaction: EntityManager, orders: Order[]) {
  await transaction.query(
    'insert into orders select * from json_populate_recordset(null::orders, $1)',
    [JSON.stringify(orders)],
  );
}

export async function recordEffect(transaction: EntityManager, jobId: string) {
  await transaction.query('insert into effects values ($1)', [jobId]);
}

/** The run's own tables, and its view of the queue's, on connections that pass through no proxy. */
export class Ledger {
  private readonly pool: pg.Pool;

  constructor(url: string) {
    this.pool = new pg.Pool({ connectionString: url, max: 2 }).on('error', () => undefined);
  }

  /** `effects` has no unique key, which would hide a second write by refusing it. */
  async create() {
    await this.pool.query(`
      create table orders (
        serial integer primary key, task text, "group" text, "jobId" bigint, created boolean, at float8);
      create table effects ("jobId" bigint);
      create table workflows ("jobId" bigint primary key, tokens text[])`);
  }

  async read() {
    return {
      orders: await this.rows<Order>('select * from orders order by serial'),
      effects: await this.rows<{ jobId: string }>('select * from effects'),
      workflows: await this.rows<WorkflowOrder>('select * from workflows'),
      jobs: await this.rows<JobRow>(
        `select id, task, state, parent_id as "parentId", result, concat(group_key, ' ', started_at) as block,
           metadata ->> 'scheduledAt' as "scheduledAt" from pgqueue.jobs`,
      ),
    };
  }

  /** The slots that are leased, in words. */
  async slots() {
    const rows = await this.rows<object>('select * from pgqueue.slots');
    return rows.map((row) => JSON.stringify(row));
  }

  async countUnfinished(tasks: string[]) {
    const [{ count }] = await this.rows<{ count: number }>(
      'select count(*)::integer from pgqueue.jobs where finished_at is null and task = any ($1)',
      [tasks],
    );
    return count;
  }

  /** Whether a process counts as alive, sends heartbeats and holds its lock. */
  async isConnected(pid: number) {
    const rows = await this.rows(
      `select from pgqueue.workers
       where pid = $1 and not dead and heartbeat_at > now() - interval '2 seconds'
         and not pg_try_advisory_xact_lock_shared(lock_key)`,
      [pid],
    );
    return rows.length > 0;
  }

  close() {
    return this.pool.end();
  }

  private async rows<Row>(text: string, values?: unknown[]) {
    return (await this.pool.query(text, values)).rows as Row[];
  }
}
