import { once } from 'node:events';
import { Agent, createServer, request } from 'node:http';
import type { IncomingMessage } from 'node:http';
import { createServer as createTcpServer } from 'node:net';
import { Controller, Get, NotFoundException, Res, Sse } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { NotificationService, PgQueueModule, streamEvents } from 'nest-pg-queue';
import { NEVER, Subject, concat, finalize, of, range, throwError } from 'rxjs';
import { eventually, latch } from '../support/eventually.js';
import { PLATFORMS } from '../support/http-platforms.js';
import { becomes, numbers } from '../support/notifications.js';
import { rootModule } from '../support/queue-app.js';
import { useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const BIG = ' '.repeat(64 * 1024);

/** Makes a request, as a browser does, on a connection that it would like to keep. */
async function connect(url: string, method = 'GET') {
  const agent = new Agent({ keepAlive: true });
  bed.defer(() => agent.destroy());
  const [response] = (await once(request(url, { agent, method }).end(), 'response')) as [
    IncomingMessage,
  ];
  response.setEncoding('utf8').on('error', () => undefined);
  const client = {
    response,
    events: [] as unknown[],
    comments: 0,
    closed: new Promise((resolve) => response.on('close', resolve)),
    /** Parses the stream by the rules of `EventSource`. A named event is `[name, data]`. */
    read() {
      let [rest, name, data] = ['', '', [] as string[]];
      response.on('data', (chunk) => {
        const lines = (rest + chunk).split(/\r\n|\r|\n/);
        rest = lines.pop()!;
        for (const line of lines) {
          const [, field, value] = /^([^:]*):? ?(.*)$/s.exec(line)!;
          if (field === 'data') data.push(value);
          else if (field === 'event') name = value;
          else if (line.startsWith(':')) client.comments++;
          else if (line === '' && data.length > 0) {
            client.events.push(name ? [name, data.join('\n')] : data.join('\n'));
            [name, data] = ['', []];
          }
        }
      });
      return client;
    },
  };
  return client;
}

describe.each(Object.entries(PLATFORMS))('streamEvents on %s', (_, createAdapter) => {
  async function serve(source: (notifications: NotificationService) => any, options?: object) {
    const state = { finished: 0, response: undefined as any };
    @Controller()
    class EventsController {
      constructor(private readonly notifications: NotificationService) {}

      @Get()
      async events(@Res() response: any) {
        state.response = response.raw ?? response;
        await streamEvents(source(this.notifications), response, options);
        state.finished++;
      }

      @Sse('nest')
      nest() {
        return source(this.notifications);
      }
    }
    const queue = PgQueueModule.forRoot({ connection: bed.url, schema: bed.schema, worker: false });
    const app = await NestFactory.create(
      rootModule({ imports: [queue], controllers: [EventsController] }),
      createAdapter() as any,
      { logger: bed.logger, abortOnError: false },
    );
    bed.defer(() => app.close());
    app.enableCors();
    await app.listen(0, '127.0.0.1');
    // Were a socket left open for another request, closing would outlast the test.
    app.getHttpServer().keepAliveTimeout = 600_000;
    return { app, state, url: await app.getUrl(), notifications: app.get(NotificationService) };
  }

  /** Resolves once the sockets to a client that does not read are full. */
  const backedUp = (state) =>
    eventually(async () => {
      const written = state.response.socket.bytesWritten;
      await new Promise((resolve) => setTimeout(resolve, 50));
      expect(state.response.socket.bytesWritten).toBe(written);
      expect(state.response.writableLength).toBeGreaterThan(0);
    });

  it('sends notifications intact, under the headers of the app', async () => {
    const { url, notifications } = await serve((service) => service.iterate(bed.schema));
    const { response, events } = (await connect(url)).read();
    const payloads = ['one', '', ' two\n\n lines 😀\n', 'x\n\nevent: gap\ndata: 1', ': no comment'];

    for (const payload of [...payloads, 'a\rb\r\nc'])
      await notifications.notify(bed.schema, payload);

    await becomes(events, [...payloads, 'a\nb\nc']);
    expect(response.headers).toMatchObject({
      'content-type': 'text/event-stream; charset=utf-8',
      'cache-control': 'no-cache, no-transform',
      'access-control-allow-origin': '*',
    });
  });

  it('sends gaps by name and other values as JSON, and ends with its source', async () => {
    const { url, state } = await serve(async function* () {
      yield { type: 'gap', reason: 'reconnected' };
      yield { id: 1n, tags: new Set(['a']), at: new Date(0) };
      yield undefined;
    });
    const { events, closed, response } = (await connect(url)).read();

    await closed;

    expect(events).toEqual([
      ['gap', '{"reason":"reconnected"}'],
      '{"id":"1","tags":["a"],"at":"1970-01-01T00:00:00.000Z"}',
      'null',
    ]);
    expect(response.complete).toBe(true);
    await eventually(() => expect(state.finished).toBe(1));
  });

  it('sends all of an Observable to a client that keeps up', async () => {
    const { url } = await serve(() => range(1, 300));
    const { events, closed } = (await connect(url)).read();

    await closed;

    expect(events).toEqual(numbers(1, 300).map(String));
  });

  it('keeps an idle connection alive with comments', async () => {
    const { url } = await serve(() => NEVER, { keepAlive: '10ms' });
    const client = (await connect(url)).read();

    await eventually(() => expect(client.comments).toBeGreaterThan(2));
    expect(client.events).toEqual([]);
  });

  it('pulls no faster than the client reads', async () => {
    let pulled = 0;
    let last = 5000;
    const { url, state } = await serve(async function* () {
      while (pulled < last) yield `${++pulled}${BIG}`;
    });
    const client = await connect(url);

    await backedUp(state);
    expect(pulled).toBeLessThan(last);
    expect(state.response.writableLength).toBeLessThan(3 * BIG.length);

    last = pulled + 20;
    await client.read().closed;
    expect(client.events.map(Number)).toEqual(numbers(1, last));
  });

  it("holds only an Observable's newest values for a client that does not read", async () => {
    const values = new Subject<string>();
    const { url, state } = await serve(() => values, { buffer: 5 });
    const client = await connect(url);

    for (const n of numbers(1, 1000)) values.next(`${n}${BIG}`);
    values.complete();
    await backedUp(state);
    await client.read().closed;

    const sent = client.events.length - 6;
    expect(client.events.map((event) => (Array.isArray(event) ? event : Number(event)))).toEqual([
      ...numbers(1, sent),
      ['gap', `{"reason":"overflow","dropped":${995 - sent}}`],
      ...numbers(996, 1000),
    ]);
  });

  it('lets go of a silent source when the client leaves', async () => {
    let items;
    const values = new Subject();
    const sources = [async (service) => (items = await service.iterate(bed.schema)), () => values];
    const { url, state } = await serve((service) => sources.shift()!(service));
    const clients = [await connect(url), await connect(url)];
    expect(values.observed).toBe(true);

    clients.forEach(({ response }) => response.destroy());

    await eventually(() => expect(state.finished).toBe(2));
    expect(values.observed).toBe(false);
    expect((await items.next()).done).toBe(true);
    expect(bed.logs).toEqual([]);
  });

  it('lets go of a source that is ready only after the client has left', async () => {
    const ready = latch<any>();
    const { url, state, notifications } = await serve(() => ready.opened);
    const early = request(url).on('error', () => undefined);
    early.end();
    await eventually(() => expect(state.response).toBeDefined());
    early.destroy();
    await once(state.response, 'close');

    const items = await notifications.iterate(bed.schema);
    ready.open(items);

    await eventually(() => expect(state.finished).toBe(1));
    expect((await items.next()).done).toBe(true);
  });

  it('answers HEAD with the headers alone', async () => {
    const { url, state } = await serve(() => NEVER);

    const { response } = await connect(url, 'HEAD');

    expect(response.headers['content-type']).toMatch('text/event-stream');
    await eventually(() => expect(state.finished).toBe(1));
  });

  it('leaves a failure before the start to Nest, and keeps a later one from the client', async () => {
    const sources = [
      () => Promise.reject(new NotFoundException()),
      () =>
        concat(
          of('first'),
          throwError(() => new Error('secret')),
        ),
    ];
    const { url } = await serve(() => sources.shift()!());

    expect((await connect(url)).read().response.statusCode).toBe(404);
    const { events, closed } = (await connect(url)).read();
    await closed;

    expect(events).toEqual(['first', ['error', 'The stream failed']]);
    expect(bed.logs).toEqual(['error: A stream of events failed: secret']);
  });

  it('does not hold up app.close(), whatever the source and the client do', async () => {
    let released = 0;
    const sources = [
      (service) => service.iterate(bed.schema),
      () => NEVER.pipe(finalize(() => released++)),
      async function* () {
        try {
          for (;;) yield BIG;
        } finally {
          released++;
        }
      },
    ];
    const { app, url, state } = await serve((service) => sources.shift()!(service));
    const readers = [(await connect(url)).read(), (await connect(url)).read()];
    await connect(url);
    await backedUp(state);

    await app.close();

    await Promise.all(readers.map(({ closed }) => closed));
    expect(readers.map(({ response }) => response.complete)).toEqual([true, true]);
    await eventually(() => expect([state.finished, released]).toEqual([3, 2]));
    expect(bed.logs).toEqual([]);
  });

  it("ends a route of Nest's own @Sse() that serves listen(), at app.close()", async () => {
    const { app, url } = await serve((service) => concat(of('hello'), service.listen(bed.schema)));
    const { events, closed, response } = (await connect(`${url}/nest`)).read();
    await becomes(events, ['hello']);

    const closing = app.close();
    await closed;

    expect(response.complete).toBe(true);
    app.getHttpServer().closeIdleConnections();
    await closing;
  });
});

describe('streamEvents', () => {
  it('names what is wrong with its arguments', async () => {
    await expect(streamEvents([1] as any, {} as any)).rejects.toThrow('async iterable or an Obs');
    await expect(streamEvents(NEVER, undefined as any)).rejects.toThrow('what @Res() gives');
    await expect(streamEvents(NEVER, {} as any, { keepAlive: 0 })).rejects.toThrow('keepAlive');
  });

  it('goes on streaming from a server that never listens, but is handed its sockets', async () => {
    const http = createServer((_, response) => streamEvents(NEVER, response, { keepAlive: 400 }));
    const front = createTcpServer((socket) => http.emit('connection', socket));
    await once(front.listen(0, '127.0.0.1'), 'listening');
    bed.defer(() => front.close());

    const client = (await connect(`http://127.0.0.1:${(front.address() as any).port}`)).read();

    await eventually(() => expect(client.comments).toBeGreaterThan(1));
  });
});
