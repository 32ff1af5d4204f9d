import { Get, HttpStatus, Injectable, Post, Req, Res } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { InvalidOptionError, InvalidPayloadError } from '../../pg-queue/src/index.js';
import { OutageLog, reasonOf } from '../../pg-queue/src/internal.js';
import { savesPayload } from './actions.js';
import { linkTo, readUrl } from './address.js';
import type { Address, Intent } from './address.js';
import { DashboardActions } from './dashboard-actions.js';
import { DashboardPages } from './dashboard-pages.js';
import { DashboardSettings } from './dashboard.options.js';
import type { DashboardRequest } from './dashboard.options.js';
import { isCrossSite } from './http/cross-site.js';
import { readFormField } from './http/form-field.js';
import { RESPONSE_HEADERS } from './http/response-headers.js';
import { refusedEditPage } from './views/edit.page.js';
import { bareDocument } from './views/layout.js';
import type { Page } from './views/layout.js';
import { problemPage } from './views/problem.page.js';

interface Answer {
  status: HttpStatus;
  body: string;
  location?: string;
}

/**
 * The dashboard's one route. It reads the URL, the headers and at most a body of plain text, and
 * writes through the HTTP adapter, so it needs no parser and gives pipes and interceptors nothing to act on.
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

  private async change(request: DashboardRequest): Promise<Answer> {
    const { address, intent } = readUrl(request.url ?? '', true);
    if (!savesPayload(intent.action)) return this.perform(address, intent);
    const typed = await readFormField(request, 'payload');
    return this.attempt(
      () => this.perform(address, intent, typed),
      (reason) => refusedEditPage(intent, typed, reason),
    );
  }

  private async perform(address: Address, intent: Intent, typed?: string): Promise<Answer> {
    const count = await this.actions.perform(address, intent, typed);
    const pageIsGone = intent.action === 'delete' && address.view === 'job' && count === 1;
    const location = linkTo(pageIsGone ? { view: 'jobs' } : address, {
      done: intent.action,
      count: count?.toString(),
    });
    return { status: HttpStatus.SEE_OTHER, body: '', location };
  }

  private async attempt(
    work: () => Promise<Answer>,
    pageFor?: (reason: string) => Page,
  ): Promise<Answer> {
    try {
      const answer = await work();
      if (answer.status !== HttpStatus.SERVICE_UNAVAILABLE) this.outages.succeeded();
      return answer;
    } catch (error) {
      const badInput = error instanceof InvalidOptionError || error instanceof InvalidPayloadError;
      if (!badInput) this.outages.failed(error);
      const title = badInput ? 'That cannot be done' : 'The queue does not answer';
      const reason = reasonOf(error);
      const page = pageFor?.(reason) ?? { ...problemPage(title, reason), live: !badInput };
      return {
        status: badInput ? HttpStatus.BAD_REQUEST : HttpStatus.SERVICE_UNAVAILABLE,
        body: this.pages.render(page, {}),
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
