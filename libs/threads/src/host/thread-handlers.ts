import { BehaviorSubject } from 'rxjs';
import { InvalidOptionError } from '../../../pg-queue/src/index.js';
import type { TaskOptions } from '../../../pg-queue/src/index.js';
import { PayloadCodec, logger, reasonOf, show } from '../../../pg-queue/src/internal.js';
import type { HandlerSource, HandlerSpec, QueueSettings } from '../../../pg-queue/src/internal.js';
import type { Contents, PackedHandler } from '../protocol.js';
import type { ThreadSettings } from '../threads.options.js';
import { findFile } from './find-file.js';
import { ThreadCallee } from './thread-callee.js';
import { ThreadPool } from './thread-pool.js';

/** V8 has one set of flags for the whole process, and this one comes before a thread's own limit. */
const HEAP_FLAG = /--max[-_]old[-_]space[-_]size/;

/** The handlers of one file, which it learns of from the first thread that it starts. */
export class ThreadHandlers implements HandlerSource {
  readonly usableSlots$ = new BehaviorSubject(0);

  /** Without a limit on size: what is stored has been checked, and so will what comes back. */
  private readonly codec: PayloadCodec;
  private threads: ThreadPool | undefined;

  constructor(
    readonly pool: string,
    private readonly settings: ThreadSettings,
    private readonly queue: QueueSettings,
  ) {
    this.codec = new PayloadCodec(queue.options.codecs ?? [], Infinity);
  }

  async open(): Promise<HandlerSpec[]> {
    try {
      const threads = (this.threads = this.createPool());
      const { handlers, codecs } = await this.start(threads);
      this.checkCodecs(codecs);
      this.warnOfHeapFlag();
      return handlers.map((handler) => this.toSpec(handler, threads));
    } catch (cause) {
      throw new InvalidOptionError(
        `Cannot run ${this.settings.file} in threads: ${reasonOf(cause)}`,
        { cause },
      );
    }
  }

  async close(): Promise<void> {
    await this.threads?.close();
  }

  private createPool(): ThreadPool {
    const file = findFile(this.settings.file);
    if (!file) {
      throw new InvalidOptionError(
        'There is no such file. Give its path from __dirname or import.meta.url. A bundler must emit it as an entry of its own.',
      );
    }
    const { maxHeapMb } = this.settings;
    const { maxPayloadBytes } = this.queue.options;
    return new ThreadPool(this.pool, { file, maxHeapMb, maxPayloadBytes }, this.usableSlots$);
  }

  private async start(threads: ThreadPool): Promise<Contents> {
    const add = (length: number): Promise<Contents[]> =>
      Promise.all(Array.from({ length }, () => threads.add()));
    const { tasks } = this.queue.worker;
    if (!tasks) return (await add(this.settings.threads))[0];
    // This process may run none of them, but must know them all the same: schedules depend on that.
    const contents = await threads.add();
    const isNeeded = contents.handlers.some(({ task }) => tasks.includes(task));
    await (isNeeded ? add(this.settings.threads - 1) : threads.close());
    return contents;
  }

  private toSpec(handler: PackedHandler, threads: ThreadPool): HandlerSpec {
    const { pool, codec } = this;
    const { className, methodName, unusedEnhancers, ...spec } = handler;
    const options = (codec.decode(handler.options) ?? {}) as TaskOptions;
    return {
      ...spec,
      options: { ...options, pool: options.pool ?? pool },
      callee: new ThreadCallee(handler, pool, threads, codec),
    };
  }

  private checkCodecs(inFile: string[] | undefined): void {
    const inApp = (this.queue.options.codecs ?? []).map(({ name }) => name);
    const missing = inFile?.find((name) => !inApp.includes(name));
    if (missing !== undefined) {
      throw new InvalidOptionError(
        `It exports the codec ${show(missing)}, which the option "codecs" of PgQueueModule must have too`,
      );
    }
    if (inFile || inApp.length === 0) return;
    logger.warn(
      `The app has codecs, but ${this.settings.file} exports none, so its handlers cannot take or return those classes. Export "codecs" there, if only as [].`,
    );
  }

  private warnOfHeapFlag(): void {
    if (this.settings.maxHeapMb === undefined) return;
    if (!HEAP_FLAG.test([...process.execArgv, process.env.NODE_OPTIONS].join(' '))) return;
    logger.warn(
      `maxHeapMb of the pool ${show(this.pool)} has no effect, as Node's --max-old-space-size sets the limit of every thread.`,
    );
  }
}
