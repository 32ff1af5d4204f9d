import { InvalidPayloadError, PgQueueError } from '../../../pg-queue/src/index.js';
import { reasonOf, schemaOf, validatePayload } from '../../../pg-queue/src/internal.js';
import type { HandlerSpec, PayloadCodec } from '../../../pg-queue/src/internal.js';
import { packError, unpackError } from '../packed-error.js';
import type { PackedError } from '../packed-error.js';
import type { Call, HostMessage, Returned } from '../protocol.js';
import { GuestJob } from './guest-job.js';
import type { HostLink } from './host-link.js';
import { JobLine } from './job-line.js';

/** The thread's side of one call of a handler. */
export class GuestCall {
  private readonly lines: JobLine[];

  constructor(
    private readonly spec: HandlerSpec,
    private readonly call: Call,
    private readonly link: HostLink,
    private readonly codec: PayloadCodec,
  ) {
    this.lines = call.jobs.map((_, place) => new JobLine(link, call.number, place));
  }

  async run(): Promise<Returned> {
    this.link.listen(this.call.number, (message) => this.receive(message));
    try {
      return await (this.spec.batched ? this.runBatch() : this.runOne());
    } finally {
      for (const line of this.lines) line.close();
    }
  }

  private async runOne(): Promise<Returned> {
    const opened = await this.open(0);
    if ('error' in opened) throw unpackError(opened.error);
    const result = await this.spec.callee.call([opened.payload, opened.job]);
    try {
      return { json: this.codec.encodeOptional(result, 'result') };
    } catch (error) {
      return { lost: packError(error) };
    }
  }

  private async runBatch(): Promise<Returned> {
    const jobs: GuestJob[] = [];
    for (const [place, line] of this.lines.entries()) {
      const opened = await this.open(place);
      const fail = (error: unknown): void => line.fail(packError(error));
      if ('error' in opened) line.fail(opened.error);
      else jobs.push(Object.assign(opened.job, { payload: opened.payload, fail }));
    }
    if (jobs.length > 0) await this.spec.callee.call([jobs]);
    return { json: null };
  }

  private async open(
    place: number,
  ): Promise<{ job: GuestJob; payload: unknown } | { error: PackedError }> {
    const { task, jobs } = this.call;
    const packed = jobs[place];
    const schema = schemaOf(this.spec.task);
    try {
      const metadata = (this.decode(packed.metadata) ?? {}) as GuestJob['metadata'];
      const payload = this.decode(packed.payload);
      return {
        job: new GuestJob({ ...packed, task, metadata }, this.lines[place], this.codec),
        payload: schema ? await validatePayload(task, schema, payload) : payload,
      };
    } catch (error) {
      // A mismatch stays a mismatch. A validator that itself throws may do better next time.
      const kind = error instanceof InvalidPayloadError ? 'PermanentError' : undefined;
      return { error: { ...packError(error), kind } };
    }
  }

  private decode(json: string | null): unknown {
    try {
      return this.codec.decode(json);
    } catch (cause) {
      throw new PgQueueError(
        `The thread cannot decode the job with the "codecs" that its file exports: ${reasonOf(cause)}`,
        { cause },
      );
    }
  }

  private receive(message: HostMessage): void {
    const line = this.lines[message.place];
    if (message.type === 'abort') line.abort(unpackError(message.reason));
    else line.noteStored();
  }
}
