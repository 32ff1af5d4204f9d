import type { INestApplicationContext } from '@nestjs/common';
import { ModulesContainer, NestFactory } from '@nestjs/core';
import { InvalidOptionError, PgQueueError } from '../../../pg-queue/src/index.js';
import { PayloadCodec, discoverHandlers, nameOf, show } from '../../../pg-queue/src/internal.js';
import type { HandlerSpec } from '../../../pg-queue/src/internal.js';
import type { Call, Contents, Returned, Setup } from '../protocol.js';
import { GuestCall } from './guest-call.js';
import { HostLink } from './host-link.js';
import { loadFile } from './load-file.js';
import { packHandler } from './pack-handler.js';

/** The user's module, started in this thread. */
export class GuestApp {
  private readonly specs: HandlerSpec[];
  private byTask = new Map<string, HandlerSpec>();

  private constructor(
    private readonly app: INestApplicationContext,
    private readonly link: HostLink,
    private readonly codec: PayloadCodec,
    private readonly codecNames: string[] | undefined,
  ) {
    this.specs = discoverHandlers(app.get(ModulesContainer).values());
  }

  static async start({ file, port, maxPayloadBytes }: Setup): Promise<GuestApp> {
    const link = new HostLink(port);
    const { module, codecs } = await loadFile(file);
    const codec = PayloadCodec.from({ codecs, maxPayloadBytes });
    const options = { logger: link, abortOnError: false };
    const app = await NestFactory.createApplicationContext(module, options);
    return new GuestApp(
      app,
      link,
      codec,
      codecs?.map(({ name }) => name),
    );
  }

  /** Rejects if the module has no handlers, or one that cannot work here. */
  async describe(): Promise<Contents> {
    if (this.specs.length === 0) {
      throw new InvalidOptionError('Its module has no provider with a @Task or @BatchTask method');
    }
    const handlers = await Promise.all(this.specs.map((spec) => packHandler(spec, this.codec)));
    this.byTask = new Map(this.specs.map((spec) => [nameOf(spec.task), spec]));
    return { handlers, codecs: this.codecNames };
  }

  call(call: Call): Promise<Returned> {
    const spec = this.byTask.get(call.task);
    if (spec) return new GuestCall(spec, call, this.link, this.codec).run();
    throw new PgQueueError(
      `The file of this thread has changed since the app started, and has no handler for ${show(call.task)}`,
    );
  }

  stop(): Promise<void> {
    return this.app.close();
  }
}
