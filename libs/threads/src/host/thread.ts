import { join } from 'node:path';
import { MessageChannel, receiveMessageOnPort } from 'node:worker_threads';
import { Logger } from '@nestjs/common';
import { Piscina } from 'piscina';
import { PgQueueError } from '../../../pg-queue/src/index.js';
import { QUEUE_THREAD, logger, reasonOf, succeedsWithin } from '../../../pg-queue/src/internal.js';
import { FOLDER } from '../folder.cjs';
import { unpackError } from '../packed-error.js';
import type {
  Call,
  Contents,
  Guest,
  GuestMessage,
  HostMessage,
  JobMessage,
  Reply,
  Returned,
  Setup,
} from '../protocol.js';
import { findFile } from './find-file.js';

/** How long the shutdown hooks of a thread's module may take. */
const STOP_DEADLINE_MS = 5000;

/** A thread that is in native code ends only when that returns. */
const EXIT_DEADLINE_MS = 1000;

/** What all threads of a pool are started with. */
export interface ThreadRecipe extends Omit<Setup, 'env' | 'port'> {
  maxHeapMb: number | undefined;
}

/**
 * One thread, from its start to its end. It has a Piscina to itself, because a shared one cannot
 * address a thread, to start or stop its module or to abort its job, nor tell which one has died.
 */
export class Thread {
  private readonly channel = new MessageChannel();
  private readonly piscina: Piscina;
  private onJobMessage: ((message: JobMessage) => void) | undefined;
  private ending: { reason: Error; exited: Promise<unknown> } | undefined;

  /** `onEnd` is called once, before the request that was running rejects. */
  constructor(
    private readonly recipe: ThreadRecipe,
    private readonly onEnd: (reason: Error) => void,
  ) {
    const { maxHeapMb } = recipe;
    this.piscina = new Piscina({
      minThreads: 0,
      maxThreads: 1,
      idleTimeout: Infinity,
      // Otherwise an idle thread blocks, and so do its module's timers and connections.
      atomics: 'disabled',
      recordTiming: false,
      workerData: QUEUE_THREAD,
      resourceLimits: maxHeapMb === undefined ? {} : { maxOldGenerationSizeMb: maxHeapMb },
    });
    this.piscina.on('error', (error) => this.end(this.explain(error)));
    this.channel.port1.on('message', (message: GuestMessage) => this.receive(message)).unref();
  }

  /** Loads the file and starts its module. */
  start(): Promise<Contents> {
    const { file, maxPayloadBytes } = this.recipe;
    const port = this.channel.port2;
    const started = this.request<Contents>('start', {
      file,
      maxPayloadBytes,
      env: { ...process.env },
      port,
    });
    this.piscina.threads[0]
      ?.on('error', (error) => this.end(this.explain(error)))
      .on('exit', (code) => this.end(new PgQueueError(`The thread exited with code ${code}`)));
    return started;
  }

  /** Runs a handler. One call must end before the next begins. */
  call(call: Call, onMessage: (message: JobMessage) => void): Promise<Returned> {
    this.onJobMessage = onMessage;
    return this.request('call', call);
  }

  send(message: HostMessage): void {
    this.channel.port1.postMessage(message);
  }

  /** Runs the shutdown hooks of its module. Never rejects. */
  async stopModule(): Promise<void> {
    const stopped = this.request('stop', undefined).catch((error: unknown) =>
      logger.warn(`The module of a thread did not shut down cleanly: ${reasonOf(error)}`),
    );
    if (await succeedsWithin(stopped, STOP_DEADLINE_MS)) return;
    this.end(new PgQueueError(`Its hooks took longer than ${STOP_DEADLINE_MS} ms`));
  }

  /** Ends it whatever it is doing. A request that is running rejects with the reason. */
  end(reason: Error): void {
    if (this.ending) return;
    this.ending = { reason, exited: this.piscina.destroy() };
    this.onEnd(reason);
    this.receiveAll();
    this.channel.port1.close();
  }

  /** Resolves when a thread that was ended is gone, or has had its time. */
  async exited(): Promise<void> {
    if (this.ending) await succeedsWithin(this.ending.exited, EXIT_DEADLINE_MS);
  }

  private async request<Value>(
    name: keyof Guest,
    argument: Parameters<Guest[keyof Guest]>[0],
  ): Promise<Value> {
    // Piscina would start another thread for it.
    if (this.ending) throw this.ending.reason;
    const transferList = name === 'start' ? [this.channel.port2] : [];
    const reply = (await this.piscina
      .run(argument, { filename: guestFile(), name, transferList })
      .catch((error: unknown) => {
        throw this.ending?.reason ?? error;
      })) as Reply<Value> | null;
    // To Piscina, a thread that died of `throw null` has had no error.
    if (!reply) throw this.explain(reply);
    // The reply came by another port, and must not overtake what was sent before it.
    this.receiveAll();
    if ('error' in reply) throw unpackError(reply.error);
    return reply.value;
  }

  private receiveAll(): void {
    for (let entry; (entry = receiveMessageOnPort(this.channel.port1));)
      this.receive(entry.message as GuestMessage);
  }

  private receive(message: GuestMessage): void {
    if (message.type !== 'log') return this.onJobMessage?.(message);
    const [first, ...rest] = message.args;
    Logger[message.level](first, ...rest);
  }

  private explain(cause: unknown): Error {
    if ((cause as NodeJS.ErrnoException | null)?.code !== 'ERR_WORKER_OUT_OF_MEMORY') {
      return new PgQueueError('An error that nothing caught ended the thread', { cause });
    }
    const { maxHeapMb } = this.recipe;
    const limit = maxHeapMb === undefined ? '' : `, with maxHeapMb at ${maxHeapMb}`;
    return new PgQueueError(`The thread ran out of memory${limit}`, { cause });
  }
}

let foundGuestFile: string | undefined;

function guestFile(): string {
  foundGuestFile ??= findFile(join(FOLDER, 'guest', 'main.js'));
  if (foundGuestFile) return foundGuestFile;
  throw new PgQueueError(
    'A thread starts from a file of nest-pg-queue, which is not on the disk. Keep nest-pg-queue and piscina out of the bundle, as externals.',
  );
}
