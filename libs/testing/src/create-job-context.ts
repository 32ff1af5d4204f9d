import { BatchJob, JobLostError } from '../../pg-queue/src/index.js';
import type { Transaction } from '../../pg-queue/src/index.js';
import { checkKeys, nameOf } from '../../pg-queue/src/internal.js';
import type { TaskName } from '../../pg-queue/src/internal-types.js';

/** What `createJobContext` takes. The defaults describe the first attempt of a job. */
export interface JobContextFields<Payload = unknown> {
  id?: string;
  task?: TaskName;
  attempt?: number;
  maxAttempts?: number;
  group?: string | null;
  metadata?: Record<string, unknown>;
  /** Pass the signal of your own `AbortController` to test how the handler stops. */
  signal?: AbortSignal;
  /** For a `@BatchTask` handler, which reads it from the job. */
  payload?: Payload;
}

/** The fields that every kind of job has. */
export const JOB_KEYS: readonly (keyof JobContextFields)[] = [
  'id',
  'task',
  'attempt',
  'maxAttempts',
  'group',
  'metadata',
  'signal',
];

/** A job for a `@Task` or `@BatchTask` handler, which records what the handler does with it. */
export class TestJobContext<Payload = unknown, Result = unknown> extends BatchJob<Payload, Result> {
  readonly id: string;
  readonly task: string;
  readonly attempt: number;
  readonly maxAttempts: number;
  readonly group: string | null;
  readonly metadata: Record<string, unknown>;
  readonly signal: AbortSignal;
  readonly payload: Payload;

  /** Each value that was passed to `progress`. */
  readonly progressReports: unknown[] = [];
  /** Each call of `completeIn`. */
  readonly completions: { transaction: Transaction; result: Result | undefined }[] = [];
  /** Each error that was passed to `fail`. */
  readonly failures: unknown[] = [];

  constructor(fields: JobContextFields<Payload>) {
    super();
    this.id = fields.id ?? '1';
    this.task = nameOf(fields.task ?? 'test');
    this.attempt = fields.attempt ?? 1;
    this.maxAttempts = fields.maxAttempts ?? 20;
    this.group = fields.group ?? null;
    this.metadata = fields.metadata ?? {};
    this.signal = fields.signal ?? new AbortController().signal;
    this.payload = fields.payload as Payload;
  }

  // As on a real job these are bound, so that handlers can destructure it.

  readonly progress = async (value: unknown): Promise<void> => {
    this.progressReports.push(value);
  };

  readonly completeIn = async (transaction: Transaction, result?: Result): Promise<void> => {
    if (this.signal.aborted) {
      throw new JobLostError(`Job ${this.id} cannot be completed: this attempt no longer owns it`, {
        cause: this.signal.reason,
      });
    }
    this.completions.push({ transaction, result });
  };

  readonly fail = (error: unknown): void => {
    this.failures.push(error);
  };
}

/** Makes the job argument for calling a handler directly, without a database. */
export function createJobContext<Payload = unknown, Result = unknown>(
  fields: JobContextFields<Payload> = {},
): TestJobContext<Payload, Result> {
  checkKeys('the fields of createJobContext', fields, [...JOB_KEYS, 'payload']);
  return new TestJobContext(fields);
}
