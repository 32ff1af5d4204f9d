import { randomBytes } from 'node:crypto';
import type { LoggerService, ModuleMetadata } from '@nestjs/common';
import type { Job, JobState, JobsRepository, PgQueueOptions } from 'nest-pg-queue';
import pg from 'pg';
import { DataSource } from 'typeorm';
import { ChildApp } from './child-app.js';
import { databaseUrl } from './database-url.js';
import { eventually } from './eventually.js';
import { startQueueApp } from './queue-app.js';

/** Worker options under which only a wake-up or a timer can start a job. */
export const NO_POLLING = { pollInterval: '1h' } as const;

/** A schema of its own, and all that a test starts on it. */
export class TestBed {
  schema = '';
  /** What the queue logged, as `level: message`. */
  logs: string[] = [];

  private pool!: pg.Pool;
  private cleanUps: (() => unknown)[] = [];

  readonly logger: LoggerService = Object.fromEntries(
    ['log', 'warn', 'error', 'debug', 'verbose'].map((level) => [
      level,
      (message: unknown, ...rest: unknown[]) => {
        if (rest.at(-1) === 'PgQueue') this.logs.push(`${level}: ${message}`);
      },
    ]),
  ) as unknown as LoggerService;

  constructor(private readonly findUrl: () => string) {}

  get url() {
    return this.findUrl();
  }

  /** Starts an app on this schema. It is closed after the test. */
  async start(
    providers: ModuleMetadata['providers'] = [],
    options: PgQueueOptions = {},
    metadata: ModuleMetadata = {},
  ) {
    const started = await startQueueApp(
      { connection: this.url, schema: this.schema, ...options },
      { ...metadata, providers },
      this.logger,
    );
    this.defer(() => started.app.close());
    return started;
  }

  /** Starts an app on this schema in a process of its own. It is killed after the test. */
  spawn(script: URL, options: PgQueueOptions = {}, settings: object = {}, env: object = {}) {
    const child = new ChildApp(
      script,
      { connection: this.url, schema: this.schema, ...options },
      settings,
      env,
    );
    this.defer(() => child.kill());
    return child;
  }

  /** A TypeORM `DataSource`, such as an app has. */
  async dataSource(options: object = {}) {
    const dataSource = await new DataSource({
      type: 'postgres',
      url: this.url,
      ...options,
    }).initialize();
    this.defer(() => dataSource.isInitialized && dataSource.destroy());
    return dataSource;
  }

  /** A connected `pg` client. It is ended before the apps close, in case it holds locks. */
  async client() {
    const client = new pg.Client(this.url).on('error', () => undefined);
    await client.connect();
    this.defer(() => client.end());
    return client;
  }

  /** Runs SQL in which `queue.` stands for the schema. */
  async sql(text: string, values?: unknown[]) {
    return (await this.pool.query(this.inSchema(text), values)).rows;
  }

  inSchema(text: string) {
    return text.replace(/\bqueue\./g, `"${this.schema}".`);
  }

  /** Runs something after the test, before all that was started earlier is closed. */
  defer(cleanUp: () => unknown) {
    this.cleanUps.push(cleanUp);
  }

  setUp() {
    this.schema = `test_${randomBytes(6).toString('hex')}`;
    this.logs = [];
    this.pool = new pg.Pool({ connectionString: this.url, max: 2 }).on('error', () => undefined);
  }

  async tearDown() {
    for (const cleanUp of this.cleanUps.splice(0).reverse()) await cleanUp();
    await this.pool.query(`drop schema if exists "${this.schema}" cascade`);
    await this.pool.end();
  }
}

/** Gives each test of the file a fresh schema, on the shared server unless another is named. */
export function useTestBed(findUrl = databaseUrl) {
  const bed = new TestBed(findUrl);
  beforeEach(() => bed.setUp());
  afterEach(() => bed.tearDown());
  return bed;
}

/** Waits for a job to be in a state, and gives it. */
export function reaches(
  jobs: JobsRepository,
  { id }: { id: string },
  state: JobState,
): Promise<Job> {
  return eventually(async () => {
    const job = await jobs.findById(id);
    expect(job).toMatchObject({ state });
    return job as Job;
  });
}

/** Waits until this many jobs, of all tasks, are completed. */
export function completed(jobs: JobsRepository, count: number, timeoutMs?: number) {
  return eventually(async () => {
    const stats = await jobs.stats();
    expect(stats.reduce((sum, task) => sum + task.completed, 0)).toBe(count);
  }, timeoutMs);
}

/** Jobs for `enqueueMany`, numbered by their payloads. */
export function many(count: number, task: string, options: object = {}) {
  return Array.from({ length: count }, (_, payload) => ({ task, payload, ...options }));
}
