import type { IncomingHttpHeaders } from 'node:http';
import { checkChoice, checkFunction, checkKeys, refuse } from '../../pg-queue/src/internal.js';

/** What the requests of Express and of Fastify have in common. */
export interface DashboardRequest {
  method?: string;
  url?: string;
  headers: IncomingHttpHeaders;
  ip?: string;
  /** Whatever the app's authentication has put there. */
  user?: unknown;
}

/** The options of `PgQueueDashboardModule`. */
export interface PgQueueDashboardOptions {
  /** Where it is served, below the app's global prefix. Default: `'/queue'`. */
  path?: string;
  /**
   * Decides on every request. Only `true` lets it in, and what it throws goes to the app's exception
   * filters. It gets the platform's own request, so its parameter may be given that type.
   */
  authorize(request: DashboardRequest): boolean | Promise<boolean>;
  /** Shows everything and refuses every change. Default: `false`. */
  readOnly?: boolean;
}

/** Routers give other characters meanings of their own, and Express and Fastify disagree on them. */
const PLAIN_PATH = /^[\w./~@-]+$/;

/** The dashboard's options, checked and with defaults. */
export class DashboardSettings {
  readonly path: string;
  readonly authorize: PgQueueDashboardOptions['authorize'];
  readonly readOnly: boolean;

  constructor(options: PgQueueDashboardOptions, defaultPath = '/queue') {
    checkKeys('the options of PgQueueDashboardModule', options, ['path', 'authorize', 'readOnly']);
    this.path = options.path ?? defaultPath;
    if (typeof this.path !== 'string' || !PLAIN_PATH.test(this.path)) {
      refuse(`The dashboard's path`, `a plain path such as '/admin/queue'`, this.path);
    }
    this.authorize = checkFunction(`The dashboard's authorize`, options.authorize).bind(options);
    this.readOnly = checkChoice('readOnly', options.readOnly ?? false, [true, false]);
  }
}
