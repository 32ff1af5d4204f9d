import type { ServerResponse } from 'node:http';
import type { Server } from 'node:net';
import { Subscription, interval } from 'rxjs';
import { refuse } from '../support/checks.js';
import { whileClosing } from './server-closing.js';

/** A Fastify reply. It is spelled out here so that users of Express do not need Fastify. */
interface Reply {
  raw: ServerResponse;
  hijack(): unknown;
  getHeaders(): Record<string, number | string | string[] | undefined>;
}

/** What `@Res()` gives, on Express or Fastify, or a response of `node:http`. */
export type HttpResponse = ServerResponse | Reply;

/** An HTTP response that carries Server-Sent Events, and never holds up a server that is closing. */
export class EventResponse {
  /** Resolves once the response has ended or the client has left. */
  readonly closed: Promise<void>;

  private readonly raw: ServerResponse;
  private readonly timers = new Subscription();
  private onRoom: (() => void) | undefined;

  constructor(private readonly response: HttpResponse) {
    this.raw = (response as Reply | undefined)?.raw ?? (response as ServerResponse);
    if (typeof this.raw?.writeHead !== 'function') {
      refuse('response', 'what @Res() gives, on Express or Fastify', response);
    }
    this.closed = new Promise((resolve) => {
      this.timers.add(() => {
        this.onRoom?.();
        resolve();
      });
    });
    const close = (): void => this.timers.unsubscribe();
    this.raw.once('close', close).once('finish', close);
    if (this.raw.destroyed || this.raw.writableEnded) close();
    const server = (this.raw.socket as { server?: Server } | null)?.server;
    if (server) this.timers.add(whileClosing(server).subscribe(() => this.makeWay()));
  }

  /** Whether anything more may be written. */
  get open(): boolean {
    return !this.timers.closed && !this.raw.writableEnded;
  }

  /** Sends the headers, and from then on a comment at intervals, lest a proxy cut an idle stream. */
  start(keepAliveMs: number): void {
    const { raw, response } = this;
    if ('hijack' in response) response.hijack();
    if (!this.open) return;
    if (!raw.headersSent) this.sendHeaders();
    if (raw.req?.method === 'HEAD') return this.end();
    raw.on('drain', () => this.onRoom?.());
    this.timers.add(
      interval(keepAliveMs).subscribe(() => {
        if (this.open && !this.onRoom) raw.write(':\n\n');
      }),
    );
  }

  /** Writes text. If the client is behind, gives a promise that resolves when there is room again. */
  write(text: string): Promise<void> | undefined {
    if (!this.open || this.raw.write(text)) return undefined;
    return new Promise((resolve) => {
      this.onRoom = () => {
        this.onRoom = undefined;
        resolve();
      };
    });
  }

  end(lastText = ''): void {
    if (this.open) this.raw.end(lastText);
  }

  private sendHeaders(): void {
    const { raw } = this;
    // Fastify keeps what hooks have set, such as CORS headers, apart from the raw response.
    for (const [name, value] of Object.entries(this.response.getHeaders())) {
      if (value !== undefined) raw.setHeader(name, value);
    }
    // Otherwise the socket would outlive the stream, and a closing server would wait for it.
    if (raw.req?.httpVersionMajor === 1) raw.setHeader('Connection', 'close');
    raw.writeHead(200, {
      'Content-Type': 'text/event-stream; charset=utf-8',
      // These two keep compression middleware and nginx from holding events back.
      'Cache-Control': 'no-cache, no-transform',
      'X-Accel-Buffering': 'no',
    });
    raw.flushHeaders();
  }

  /** Ends politely at first. A client that does not read never takes the end, and is cut next time. */
  private makeWay(): void {
    if (this.open) this.end();
    else this.raw.destroy();
  }
}
