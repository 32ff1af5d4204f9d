import { PgQueueError } from '../../../pg-queue/src/index.js';
import type { BatchJob, JobContext } from '../../../pg-queue/src/index.js';
import { LostResult, after, logger, reasonOf, show } from '../../../pg-queue/src/internal.js';
import type { PayloadCodec } from '../../../pg-queue/src/internal.js';
import { packError, unpackError } from '../packed-error.js';
import type { Call, JobMessage, Returned } from '../protocol.js';
import type { Taker, ThreadPool } from './thread-pool.js';
import type { Thread } from './thread.js';

/** How long a handler gets to react to its signal. The worker itself gives up after a second. */
const ABORT_GRACE_MS = 800;

let calls = 0;

/** The app's side of one call of a handler in a thread. */
export class HostCall implements Taker {
  /** Settles as the handler's own promise would, or rejects when its thread ends. */
  readonly result: Promise<unknown>;

  private readonly call: Call;
  /** The places of the jobs that have been aborted or failed. */
  private readonly over = new Set<number>();
  /** An interceptor may make many calls with the same signals. */
  private readonly cleanUps: (() => void)[] = [];
  private resolve!: (result: unknown) => void;
  private reject!: (error: unknown) => void;
  private thread: Thread | undefined;
  private abortReason: Error | undefined;
  private cancelGrace: (() => void) | undefined;
  private ended = false;

  constructor(
    private readonly pool: ThreadPool,
    private readonly codec: PayloadCodec,
    private readonly jobs: readonly JobContext[],
    payloads: readonly unknown[],
  ) {
    this.call = {
      number: 0,
      task: jobs[0].task,
      jobs: jobs.map(({ id, attempt, maxAttempts, group, metadata }, place) => ({
        id,
        attempt,
        maxAttempts,
        group,
        payload: codec.encode(payloads[place], 'payload'),
        metadata: codec.encodeOptional(metadata, 'metadata'),
      })),
    };
    this.result = new Promise((resolve, reject) => {
      [this.resolve, this.reject] = [resolve, reject];
      pool.lend(this);
    });
  }

  take(thread: Thread): void {
    this.thread = thread;
    // Only now, since a thread relies on the numbers of its calls rising.
    this.call.number = ++calls;
    thread
      .call(this.call, (message) => this.receive(message))
      .finally(() => {
        this.finish();
        this.pool.giveBack(thread);
      })
      .then((returned) => this.resultOf(returned))
      .then(this.resolve, this.reject);
    this.jobs.forEach(({ signal }, place) => {
      const onAbort = (): void => this.abort(place, signal.reason as Error);
      if (signal.aborted) return onAbort();
      signal.addEventListener('abort', onAbort);
      this.cleanUps.push(() => signal.removeEventListener('abort', onAbort));
    });
  }

  /** Ends the call at once, and its thread with it, unless it has ended. */
  kill(): void {
    if (this.ended) return;
    const reason = this.abortReason ?? new PgQueueError('Its attempt has ended');
    this.finish();
    this.pool.withdraw(this);
    this.reject(reason);
    if (!this.thread) return;
    const { task, jobs } = this.call;
    logger.warn(
      `Job ${jobs[0].id} of task ${show(task)} did not stop, so its thread is replaced. ${reason.message}`,
    );
    this.thread.end(reason);
  }

  private finish(): void {
    this.ended = true;
    this.cancelGrace?.();
    for (const cleanUp of this.cleanUps.splice(0)) cleanUp();
  }

  private resultOf(returned: Returned): unknown {
    if ('lost' in returned) return new LostResult(unpackError(returned.lost));
    try {
      return this.codec.decode(returned.json);
    } catch (error) {
      return new LostResult(error);
    }
  }

  private abort(place: number, reason: Error): void {
    if (this.ended) return;
    this.abortReason = reason;
    this.thread?.send({ type: 'abort', call: this.call.number, place, reason: packError(reason) });
    this.noteOver(place);
  }

  /** A batch goes on for as long as one of its jobs is still wanted. */
  private noteOver(place: number): void {
    if (this.over.add(place).size < this.jobs.length || !this.abortReason) return;
    this.cancelGrace ??= after(ABORT_GRACE_MS, () => this.kill());
  }

  private receive(message: JobMessage): void {
    const { call, place } = message;
    if (call !== this.call.number || this.ended) return;
    if (message.type === 'fail') {
      (this.jobs[place] as BatchJob).fail(unpackError(message.error));
      this.noteOver(place);
    } else {
      void this.saveProgress(place, message.json);
    }
  }

  private async saveProgress(place: number, json: string): Promise<void> {
    const job = this.jobs[place];
    try {
      await job.progress(this.codec.decode(json));
    } catch (error) {
      logger.warn(`Job ${job.id} reported progress that cannot be stored: ${reasonOf(error)}`);
    }
    if (!this.ended) this.thread?.send({ type: 'stored', call: this.call.number, place });
  }
}
