import { HttpStatus, Injectable } from '@nestjs/common';
import { ScheduleService } from '../../pg-queue/src/index.js';
import { show, toScope } from '../../pg-queue/src/internal.js';
import type { Scope } from '../../pg-queue/src/internal.js';
import { RANGES, changeOf, filterOf } from './address.js';
import type { Address, Intent } from './address.js';
import { DashboardSettings } from './dashboard.options.js';
import { QueueInspector } from './inspection/queue-inspector.js';
import { limitsOf, partsOf, scopeAt, targetOf } from './scopes.js';
import { confirmAllPage, confirmOnePage } from './views/confirm.page.js';
import { Controls } from './views/controls.js';
import { jobPage } from './views/job.page.js';
import { PAGE_SIZE, jobsPage } from './views/jobs.page.js';
import { fullDocument } from './views/layout.js';
import type { Page } from './views/layout.js';
import { confirmLimitsPage, limitPage } from './views/limit.page.js';
import { MAX_GROUPS, limitsPage } from './views/limits.page.js';
import { overviewPage } from './views/overview.page.js';
import { problemPage } from './views/problem.page.js';
import { schedulesPage } from './views/schedules.page.js';
import { Staffing } from './views/staffing.js';
import { workersPage } from './views/workers.page.js';

/** Reads what each page shows, and hands it to the page's view. */
@Injectable()
export class DashboardPages {
  constructor(
    private readonly settings: DashboardSettings,
    private readonly schedules: ScheduleService,
    private readonly inspector: QueueInspector,
  ) {}

  /** The page at an address, or the confirmation of an action on it. */
  async build(address: Address, intent: Intent): Promise<Page> {
    const { action, target = '' } = intent;
    const controls = new Controls(address, this.settings.readOnly);
    const change = action && !this.settings.readOnly && changeOf(action);
    if (change && action === change) {
      const job = await this.inspector.job(target);
      return job ? confirmOnePage(controls, change, job) : noSuchJob(target);
    }
    if (change) return confirmAllPage(controls, change, await this.inspector.stats());
    if (action && !this.settings.readOnly && partsOf(action).verb === 'limit') {
      const scope = toScope(targetOf(intent));
      return confirmLimitsPage(controls, scope, limitsOf(intent), await this.staffingOf(scope));
    }

    switch (address.view ?? 'overview') {
      case 'overview':
        return this.overview(controls);
      case 'jobs':
        return this.list(controls);
      case 'job':
        return this.job(controls);
      case 'limits':
        // One more than is shown tells whether there are more.
        return limitsPage(controls, await this.staffing(MAX_GROUPS + 1));
      case 'limit':
        return limitPage(controls, scopeAt(address), await this.staffingOf(scopeAt(address)));
      case 'schedules':
        return schedulesPage(...(await Promise.all([this.schedules.list(), this.staffing()])));
      case 'workers':
        return workersPage(await this.staffing());
    }
  }

  /** A page as a whole HTML document. */
  render(page: Page, intent: Intent): string {
    const { readOnly } = this.settings;
    return fullDocument(page, intent, { schema: this.inspector.schema, readOnly });
  }

  private async overview(controls: Controls): Promise<Page> {
    const range = controls.address.range ?? '1h';
    const [stats, outcomes, staffing] = await Promise.all([
      this.inspector.stats(),
      this.inspector.outcomes(RANGES[range]),
      this.staffing(MAX_GROUPS + 1),
    ]);
    return overviewPage(controls, { range, stats, outcomes, staffing });
  }

  private async list(controls: Controls): Promise<Page> {
    const { address } = controls;
    const [jobs, stats, staffing] = await Promise.all([
      // One more than is shown tells whether there is a next page.
      this.inspector.list(filterOf(address), PAGE_SIZE + 1, address.before),
      this.inspector.stats(),
      this.staffing(
        0,
        address.task && address.group ? scopeAt({ ...address, pool: undefined }) : undefined,
      ),
    ]);
    return jobsPage(controls, { jobs, stats, staffing });
  }

  private async job(controls: Controls): Promise<Page> {
    const { id = '' } = controls.address;
    const job = await this.inspector.job(id);
    if (!job) return noSuchJob(id);
    const staffing = await this.staffing(0, { task: job.task, group: job.group ?? '' });
    return jobPage(controls, job, staffing);
  }

  private async staffingOf(scope: Scope): Promise<Staffing> {
    if (scope.task === '') await this.inspector.checkPool(scope.group);
    return this.staffing(0, scope);
  }

  private async staffing(groups = 0, wanted?: Scope): Promise<Staffing> {
    // One after the other, so that a page takes few of the queue's connections at once.
    return new Staffing(await this.inspector.workers(), await this.inspector.rules(groups, wanted));
  }
}

function noSuchJob(id: string): Page {
  const reason = `There is no job ${show(id)}. It may have been deleted, or removed by retention.`;
  return { ...problemPage('No such job', reason), section: 'jobs', status: HttpStatus.NOT_FOUND };
}
