import { DEFAULT_SCHEMA, SchemaNames } from '../database/schema-names.js';
import { checkCodecs } from '../jobs/codec/codec.js';
import type { Codec } from '../jobs/codec/codec.js';
import type { FinalState } from '../jobs/job.js';
import { nameOf } from '../tasks/define-task.js';
import { checkChoice, checkFunction, checkInteger, checkKeys, refuse } from '../support/checks.js';
import { toMilliseconds } from '../support/duration.js';
import type { PgQueueOptions, RetentionOptions, WorkerOptions } from './pg-queue.options.js';

const MIB = 1024 * 1024;

const KEYS: readonly (keyof PgQueueOptions)[] = [
  'connection',
  'poolSize',
  'listenConnection',
  'schema',
  'migrations',
  'worker',
  'retention',
  'codecs',
  'maxPayloadBytes',
  'currentTransaction',
];

const WORKER_KEYS: readonly (keyof WorkerOptions)[] = [
  'concurrency',
  'tasks',
  'autoStart',
  'pollInterval',
  'shutdownTimeout',
  'lease',
];

/** The worker's options, checked and with defaults. Pull consumers use the timings too. */
export interface WorkerSettings {
  enabled: boolean;
  concurrency: number;
  tasks: readonly string[] | undefined;
  autoStart: boolean;
  pollIntervalMs: number;
  shutdownTimeoutMs: number;
  leaseMs: number;
}

/** The module's options, checked and with defaults. */
export class QueueSettings {
  readonly poolSize: number;
  readonly names: SchemaNames;
  readonly migrations: 'run' | 'verify';
  readonly worker: WorkerSettings;
  /** `Infinity` keeps jobs forever. */
  readonly retentionMs: Record<FinalState, number>;
  readonly codecs: readonly Codec[];
  readonly maxPayloadBytes: number;
  readonly currentTransaction: NonNullable<PgQueueOptions['currentTransaction']>;

  constructor(options: PgQueueOptions) {
    checkKeys('the options of PgQueueModule', options, KEYS);
    // Two at least, so that a slow query of the history cannot hold up heartbeats.
    this.poolSize = checkInteger('poolSize', options.poolSize ?? 4, 2, 1000);
    this.names = new SchemaNames(options.schema ?? DEFAULT_SCHEMA);
    this.migrations = checkChoice('migrations', options.migrations ?? 'run', ['run', 'verify']);
    this.worker = readWorker(options.worker ?? {});
    this.retentionMs = readRetention(options.retention ?? {});
    this.codecs = checkCodecs(options.codecs ?? []);
    this.maxPayloadBytes = checkInteger(
      'maxPayloadBytes',
      options.maxPayloadBytes ?? MIB,
      1,
      64 * MIB,
    );
    this.currentTransaction = checkFunction(
      'currentTransaction',
      options.currentTransaction ?? (() => undefined),
    );
  }
}

function readWorker(given: WorkerOptions | false): WorkerSettings {
  const options = given === false ? {} : given;
  checkKeys('worker', options, WORKER_KEYS);
  if (options.tasks !== undefined && !Array.isArray(options.tasks)) {
    refuse('worker.tasks', 'an array of tasks', options.tasks);
  }
  return {
    enabled: given !== false,
    concurrency: checkInteger('worker.concurrency', options.concurrency ?? 10),
    tasks: options.tasks?.map(nameOf),
    autoStart: checkChoice('worker.autoStart', options.autoStart ?? true, [true, false]),
    pollIntervalMs: toMilliseconds('worker.pollInterval', options.pollInterval ?? '2s', 10),
    shutdownTimeoutMs: toMilliseconds('worker.shutdownTimeout', options.shutdownTimeout ?? '25s'),
    leaseMs: toMilliseconds('worker.lease', options.lease ?? '60s', 500),
  };
}

function readRetention(options: RetentionOptions): Record<FinalState, number> {
  checkKeys('retention', options, ['completed', 'cancelled', 'failed']);
  const read = (state: FinalState, fallback: string): number =>
    options[state] === 'forever'
      ? Infinity
      : toMilliseconds(`retention.${state}`, options[state] ?? fallback);
  return {
    completed: read('completed', '1d'),
    cancelled: read('cancelled', '1d'),
    failed: read('failed', '30d'),
  };
}
