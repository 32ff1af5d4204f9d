import { HttpStatus, Injectable } from '@nestjs/common';
import { ScheduleService } from '../../pg-queue/src/index.js';
import { show } from '../../pg-queue/src/internal.js';
import { RANGES, changeOf, filterOf } from './address.js';
import type { Address, Intent } from './address.js';
import { DashboardSettings } from './dashboard.options.js';
import { QueueInspector } from './inspection/queue-inspector.js';
import { confirmAllPage, confirmOnePage } from './views/confirm.page.js';
import { Controls } from './views/controls.js';
import { jobPage } from './views/job.page.js';
import { PAGE_SIZE, jobsPage } from './views/jobs.page.js';
import { fullDocument } from './views/layout.js';
import type { Page } from './views/layout.js';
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
  async build(address: Address, { action, target = '' }: Intent): Promise<Page> {
    const controls = new Controls(address, this.settings.readOnly);
    const change = action && !this.settings.readOnly && changeOf(action);
    if (change && action === change) {
      const job = await this.inspector.job(target);
      return job ? confirmOnePage(controls, change, job) : noSuchJob(target);
    }
    if (change) return confirmAllPage(controls, change, await this.inspector.stats());

    switch (address.view ?? 'overview') {
      case 'overview':
        return this.overview(controls);
      case 'jobs':
        return this.list(controls);
      case 'job':
        return this.job(controls);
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
      this.staffing(),
    ]);
    return overviewPage(controls, { range, stats, outcomes, staffing });
  }

  private async list(controls: Controls): Promise<Page> {
    const { address } = controls;
    const [jobs, stats, staffing] = await Promise.all([
      // One more than is shown tells whether there is a next page.
      this.inspector.list(filterOf(address), PAGE_SIZE + 1, address.before),
      this.inspector.stats(),
      this.staffing(),
    ]);
    return jobsPage(controls, { jobs, stats, staffing });
  }

  private async job(controls: Controls): Promise<Page> {
    const { id = '' } = controls.address;
    const [job, staffing] = await Promise.all([this.inspector.job(id), this.staffing()]);
    return job ? jobPage(controls, job, staffing) : noSuchJob(id);
  }

  private async staffing(): Promise<Staffing> {
    // One after the other, so that a page takes few of the queue's connections at once.
    return new Staffing(await this.inspector.workers(), await this.inspector.pausedTasks());
  }
}

function noSuchJob(id: string): Page {
  const reason = `There is no job ${show(id)}. It may have been deleted, or removed by retention.`;
  return { ...problemPage('No such job', reason), section: 'jobs', status: HttpStatus.NOT_FOUND };
}
