import { request } from 'node:http';
import type { IncomingHttpHeaders } from 'node:http';
import type { DynamicModule, INestApplication, ModuleMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { JobsRepository, PgQueueModule, QueueService } from 'nest-pg-queue';
import type { PgQueueOptions } from 'nest-pg-queue';
import { PgQueueDashboardModule } from 'nest-pg-queue/dashboard';
import { eventually } from './eventually.js';
import { PLATFORMS } from './http-platforms.js';
import { rootModule } from './queue-app.js';
import type { TestBed } from './test-bed.js';

/** What a browser sends with a request that one of the dashboard's own pages makes. */
export const FROM_OWN_PAGE = { 'sec-fetch-site': 'same-origin' };

export interface DashboardSetup {
  platform?: keyof typeof PLATFORMS;
  /** The dashboard's options, which by default let everybody in. */
  options?: object;
  /** In place of `options`. */
  dashboard?: DynamicModule;
  queue?: PgQueueOptions;
  providers?: ModuleMetadata['providers'];
  bodyParser?: boolean;
  configure?: (app: INestApplication) => unknown;
  /** Where the dashboard is expected. */
  path?: string;
}

/** Unlike `fetch`, it sends exactly the given headers and follows no redirect. */
export function send(url: string, method = 'GET', headers = {}, body?: string) {
  return new Promise<{ status: number; headers: IncomingHttpHeaders; body: string }>(
    (resolve, reject) => {
      request(url, { method, headers, agent: false }, async (response) => {
        const text = Buffer.concat(await response.toArray()).toString();
        resolve({ status: response.statusCode!, headers: response.headers, body: text });
      })
        .on('error', reject)
        .end(body);
    },
  );
}

/** The words of a page's body, without its markup. */
export function wordsOf(html: string) {
  return html
    .replace(/<(head|script)>.*?<\/\1>/gs, '')
    .replace(/<[^>]*>/g, ' ')
    .replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code))
    .replace(/\s+/g, ' ');
}

/** Where the links with this text lead. */
export function linksIn(html: string, text: string) {
  return [...html.matchAll(new RegExp(`href="([^"]*)"[^>]*>${text}`, 'g'))].map(([, href]) =>
    href.replaceAll('&#38;', '&'),
  );
}

/** Starts an app with the dashboard on loopback. It is closed after the test. */
export async function startDashboard(bed: TestBed, setup: DashboardSetup = {}) {
  const imports = [
    PgQueueModule.forRoot({ connection: bed.url, schema: bed.schema, ...setup.queue }),
    setup.dashboard ?? PgQueueDashboardModule.register({ authorize: () => true, ...setup.options }),
  ];
  const app = await NestFactory.create(
    rootModule({ imports, providers: setup.providers }),
    PLATFORMS[setup.platform ?? 'Express'](),
    {
      logger: bed.logger,
      abortOnError: false,
      bodyParser: setup.bodyParser,
      forceCloseConnections: true,
    },
  );
  bed.defer(() => app.close());
  await setup.configure?.(app);
  await app.listen(0, '127.0.0.1');
  const origin = await app.getUrl();
  const url = origin + (setup.path ?? '/queue');
  const get = (query = '', headers = {}) => send(url + query, 'GET', headers);
  return {
    app,
    origin,
    url,
    get,
    queue: app.get(QueueService),
    jobs: app.get(JobsRepository),
    post: (query: string, headers: object = FROM_OWN_PAGE) => send(url + query, 'POST', headers),
    /** Waits for a page to say something, and gives its HTML. */
    shows: (query: string, words: string | RegExp) =>
      eventually(async () => {
        const { body } = await get(query);
        expect(wordsOf(body)).toMatch(words);
        return body;
      }),
  };
}
