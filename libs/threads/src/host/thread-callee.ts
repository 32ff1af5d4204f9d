import type { Type } from '@nestjs/common';
import type { BatchJob, JobContext } from '../../../pg-queue/src/index.js';
import type { Callee, PayloadCodec } from '../../../pg-queue/src/internal.js';
import type { PackedHandler } from '../protocol.js';
import { HostCall } from './host-call.js';
import type { ThreadPool } from './thread-pool.js';

/** Calls a method in whichever thread is free. */
export class ThreadCallee implements Callee {
  /** The real ones are out of reach, so interceptors get empty ones of the same names. */
  readonly type: Type;
  readonly method: CallableFunction;
  readonly unusedEnhancers: readonly string[] | undefined;

  private readonly batched: boolean;
  /** By their arguments. An interceptor may make several calls for one job. */
  private readonly calls = new WeakMap<unknown[], HostCall[]>();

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
    const payloads = this.batched ? jobs.map((job) => (job as BatchJob).payload) : [args[0]];
    const call = new HostCall(this.threads, this.codec, jobs, payloads);
    this.calls.set(args, [...(this.calls.get(args) ?? []), call]);
    return call.result;
  }

  abandon(args: unknown[]): void {
    for (const call of this.calls.get(args) ?? []) call.kill();
  }
}
