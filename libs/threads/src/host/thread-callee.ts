import type { Type } from '@nestjs/common';
import { PgQueueError } from '../../../pg-queue/src/index.js';
import type { BatchJob, JobContext } from '../../../pg-queue/src/index.js';
import { pause } from '../../../pg-queue/src/internal.js';
import type { Callee, PayloadCodec } from '../../../pg-queue/src/internal.js';
import type { PackedHandler } from '../protocol.js';
import { HostCall } from './host-call.js';
import type { ThreadPool } from './thread-pool.js';

const REFUSAL_MS = 5;

/** Calls a method in whichever thread is free. */
export class ThreadCallee implements Callee {
  /** The real ones are out of reach, so interceptors get empty ones of the same names. */
  readonly type: Type;
  readonly method: CallableFunction;
  readonly unusedEnhancers: readonly string[] | undefined;

  private readonly batched: boolean;
  /** By their arguments. An interceptor may make several calls for one job. */
  private readonly calls = new WeakMap<unknown[], HostCall[]>();
  private readonly abandoned = new WeakSet<unknown[]>();

  constructor(
    { className, methodName, unusedEnhancers, batched }: PackedHandler,
    readonly pool: string,
    private readonly threads: ThreadPool,
    private readonly codec: PayloadCodec,
  ) {
    this.type = Object.defineProperty(class {}, 'name', { value: className });
    this.method = Object.defineProperty(() => undefined, 'name', { value: methodName });
    this.unusedEnhancers = unusedEnhancers;
    this.batched = batched;
  }

  call(args: unknown[]): Promise<unknown> {
    const jobs = this.batched ? (args[0] as BatchJob[]) : [args[1] as JobContext];
    // An interceptor that retries would take the thread of another job, and end that one too.
    if (jobs.every(({ signal }) => signal.aborted)) return refuse(jobs[0].signal.reason);
    if (this.abandoned.has(args)) return refuse(new PgQueueError('Its attempt has ended'));
    const payloads = this.batched ? jobs.map((job) => (job as BatchJob).payload) : [args[0]];
    const call = new HostCall(this.threads, this.codec, jobs, payloads);
    this.calls.set(args, [...(this.calls.get(args) ?? []), call]);
    return call.result;
  }

  abandon(args: unknown[]): void {
    this.abandoned.add(args);
    for (const call of this.calls.get(args) ?? []) call.kill();
  }
}

/** Not at once, or an interceptor that retries without end would freeze the app. */
async function refuse(reason: unknown): Promise<never> {
  await pause(REFUSAL_MS);
  throw reason;
}
