import { JobContext, PermanentError } from '../../../pg-queue/src/index.js';
import type { PayloadCodec } from '../../../pg-queue/src/internal.js';
import type { JobLine } from './job-line.js';

type Fields = Pick<JobContext, 'id' | 'task' | 'attempt' | 'maxAttempts' | 'group' | 'metadata'>;

/** The `JobContext` of a handler in a thread. Its methods are bound, so that handlers can destructure it. */
export class GuestJob extends JobContext {
  readonly id: string;
  readonly task: string;
  readonly attempt: number;
  readonly maxAttempts: number;
  readonly group: string | null;
  readonly metadata: Record<string, unknown>;
  readonly progress: JobContext['progress'];
  readonly #line: JobLine;

  constructor(fields: Fields, line: JobLine, codec: PayloadCodec) {
    super();
    this.#line = line;
    this.id = fields.id;
    this.task = fields.task;
    this.attempt = fields.attempt;
    this.maxAttempts = fields.maxAttempts;
    this.group = fields.group;
    this.metadata = fields.metadata;
    this.progress = (value: unknown) => line.saveProgress(codec.encode(value, 'progress'));
  }

  get signal(): AbortSignal {
    return this.#line.signal;
  }

  /** The transaction is in this thread, and the attempt in the app's. No retry would change that. */
  async completeIn(): Promise<void> {
    throw new PermanentError(
      'job.completeIn cannot work in a thread. Return the result and make the writes safe to repeat, or leave them to a job that runs outside threads.',
    );
  }
}
