import { Get, HttpStatus, Injectable, Post, Req, Res } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { InvalidOptionError, InvalidPayloadError } from '../../pg-queue/src/index.js';
import { OutageLog, reasonOf } from '../../pg-queue/src/internal.js';
import { linkTo, readUrl } from './address.js';
import { DashboardActions } from './dashboard-actions.js';
import { DashboardPages } from './dashboard-pages.js';
import { DashboardSettings } from './dashboard.options.js';
import type { DashboardRequest } from './dashboard.options.js';
import { isCrossSite } from './http/cross-site.js';
import { RESPONSE_HEADERS } from './http/response-headers.js';
import { bareDocument } from './views/layout.js';
import { problemPage } from './views/problem.page.js';

interface Answer {
  status: number;
  body: string;
  location?: string;
}

/**
 * The dashboard's one route. It reads only the URL and the headers, and writes through the HTTP
 * adapter, so the app's body parsers, pipes and interceptors have nothing to act on.
 */
@Injectable()
export class DashboardController {
  private readonly outages = new OutageLog('serve the dashboard');

  constructor(
    private readonly host: HttpAdapterHost,
    private readonly settings: DashboardSettings,
    private readonly pages: DashboardPages,
    private readonly actions: DashboardActions,
  ) {}

  @Get()
  async show(@Req() request: DashboardRequest, @Res() response: unknown): Promise<void> {
    const refusal = await this.refusalOf(request, false);
    this.send(response, refusal ?? (await this.attempt(() => this.page(request))));
  }

  @Post()
  async act(@Req() request: DashboardRequest, @Res() response: unknown): Promise<void> {
    const refusal = await this.refusalOf(request, true);
    this.send(response, refusal ?? (await this.attempt(() => this.change(request))));
  }

  private async refusalOf(request: DashboardRequest, changes: boolean): Promise<Answer | null> {
    if ((await this.settings.authorize(request)) !== true) {
      return forbidden('You are not allowed to see this page.');
    }
    if (isCrossSite(request.headers, changes)) {
      return forbidden('This request did not come from a page of the dashboard.');
    }
    return changes && this.settings.readOnly ? forbidden('This dashboard is read-only.') : null;
  }

  private async page({ url = '' }: DashboardRequest): Promise<Answer> {
    const { address, intent } = readUrl(url, false);
    const page = await this.pages.build(address, intent);
    return { status: page.status ?? HttpStatus.OK, body: this.pages.render(page, intent) };
  }

  private async change({ url = '' }: DashboardRequest): Promise<Answer> {
    const { address, intent } = readUrl(url, true);
    const count = await this.actions.perform(address, intent);
    const pageIsGone = intent.action === 'delete' && address.view === 'job' && count === 1;
    const location = linkTo(pageIsGone ? { view: 'jobs' } : address, {
      done: intent.action,
      count: count?.toString(),
    });
    return { status: HttpStatus.SEE_OTHER, body: '', location };
  }

  private async attempt(work: () => Promise<Answer>): Promise<Answer> {
    try {
      const answer = await work();
      this.outages.succeeded();
      return answer;
    } catch (error) {
      const badInput = error instanceof InvalidOptionError || error instanceof InvalidPayloadError;
      if (!badInput) this.outages.failed(error);
      const title = badInput ? 'That cannot be done' : 'The queue does not answer';
      return {
        status: badInput ? HttpStatus.BAD_REQUEST : HttpStatus.SERVICE_UNAVAILABLE,
        body: this.pages.render({ ...problemPage(title, reasonOf(error)), live: !badInput }, {}),
      };
    }
  }

  private send(response: unknown, { status, body, location }: Answer): void {
    const { httpAdapter } = this.host;
    // One of the app's interceptors may have answered already, as one for timeouts does.
    if (httpAdapter.isHeadersSent(response)) return;
    for (const [name, value] of Object.entries(RESPONSE_HEADERS)) {
      httpAdapter.setHeader(response, name, value);
    }
    if (location) httpAdapter.setHeader(response, 'location', location);
    httpAdapter.reply(response, body, status);
  }
}

function forbidden(reason: string): Answer {
  return { status: HttpStatus.FORBIDDEN, body: bareDocument('Not allowed', reason) };
}
