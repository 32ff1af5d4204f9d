import { HttpStatus, Injectable } from '@nestjs/common';
import { ScheduleService } from '../../pg-queue/src/index.js';
import { checkName, show, toScope } from '../../pg-queue/src/internal.js';
import type { Scope } from '../../pg-queue/src/internal.js';
import { changeOf } from './actions.js';
import { RANGES } from './address.js';
import type { Address, Intent } from './address.js';
import { DashboardSettings } from './dashboard.options.js';
import { placeOf, searchAt, selectedBy, withKind } from './filters.js';
import { QueueInspector, failedSample } from './inspection/queue-inspector.js';
import { WorkflowInspector } from './inspection/workflow-inspector.js';
import { limitsOf, partsOf, scopeAt, targetOf } from './scopes.js';
import { MAX_ALERTS } from './views/alerts.js';
import {
  confirmAllPage,
  confirmKindPage,
  confirmOnePage,
  confirmSelectedPage,
} from './views/confirm.page.js';
import { Controls } from './views/controls.js';
import { editPage } from './views/edit.page.js';
import { errorsPage } from './views/errors.page.js';
import { jobPage } from './views/job.page.js';
import { jobsPage } from './views/jobs.page.js';
import { fullDocument } from './views/layout.js';
import type { Page } from './views/layout.js';
import { confirmLimitsPage, limitPage } from './views/limit.page.js';
import { MAX_GROUPS, limitsPage } from './views/limits.page.js';
import type { Content } from './views/markup.js';
import { overviewPage } from './views/overview.page.js';
import { problemPage } from './views/problem.page.js';
import { schedulesPage } from './views/schedules.page.js';
import { Staffing } from './views/staffing.js';
import { stepPage } from './views/step.page.js';
import { workersPage } from './views/workers.page.js';

/** Reads what each page shows, and hands it to the page's view. */
@Injectable()
export class DashboardPages {
  constructor(
    private readonly settings: DashboardSettings,
    private readonly schedules: ScheduleService,
    private readonly inspector: QueueInspector,
    private readonly workflows: WorkflowInspector,
  ) {}

  /** The page at an address, or the confirmation of an action on it. */
  async build(address: Address, intent: Intent): Promise<Page> {
    const controls = new Controls(address, this.settings.readOnly);
    const question = !controls.readOnly && (await this.confirmation(controls, intent));
    if (question)
      return { ...question, body: [await this.holdUps(address, intent), question.body] };

    switch (address.view ?? 'overview') {
      case 'overview':
        return this.overview(controls);
      case 'errors':
        return this.errors(controls);
      case 'jobs':
        return this.list(controls);
      case 'job':
      case 'edit':
        return this.job(controls);
      case 'step':
        return this.step(address);
      case 'limits':
        // One more than is shown tells whether there are more.
        return limitsPage(controls, await this.staffing(MAX_GROUPS + 1));
      case 'limit':
        return limitPage(controls, scopeAt(address), await this.staffingOf(scopeAt(address)));
      case 'schedules':
        return schedulesPage(
          controls,
          ...(await Promise.all([this.schedules.list(), this.staffing()])),
        );
      case 'workers':
        return workersPage(await this.staffing());
    }
  }

  /** A page as a whole HTML document. */
  render(page: Page, intent: Intent): string {
    const { readOnly } = this.settings;
    return fullDocument(page, intent, { schema: this.inspector.schema, readOnly });
  }

  private async confirmation(controls: Controls, intent: Intent): Promise<Page | undefined> {
    const { action, target = '' } = intent;
    if (action && partsOf(action).verb === 'limit') {
      const scope = toScope(targetOf(intent));
      return confirmLimitsPage(controls, scope, limitsOf(intent), await this.staffingOf(scope));
    }
    const onJobs = changeOf(action);
    switch (onJobs?.reach) {
      case undefined:
        return undefined;
      case 'one': {
        const job = await this.inspector.job(target);
        return job ? confirmOnePage(controls, onJobs.change, job) : noSuchJob(target);
      }
      case 'selected':
        return confirmSelectedPage(controls, onJobs.change, selectedBy(intent));
      case 'all':
        return confirmAllPage(controls, onJobs.change, await this.inspector.stats());
      case 'kind': {
        const picked = withKind(controls.address, intent);
        const group = await this.inspector.errorGroup(picked.task, picked.kind);
        return confirmKindPage(controls, onJobs.change, picked, group);
      }
    }
  }

  /** Says what would keep jobs from running, before somebody asks for them to run. */
  private async holdUps({ task: listed, group }: Address, intent: Intent): Promise<Content> {
    const { change, reach } = changeOf(intent.action) ?? {};
    const task = reach === 'kind' ? intent.target : listed;
    if (task === undefined || (change !== 'runNow' && change !== 'retry')) return undefined;
    return (await this.staffing(0, scopeAt({ task, group }))).explain(task, group);
  }

  private async overview(controls: Controls): Promise<Page> {
    const range = controls.address.range ?? '1h';
    const [stats, outcomes, failing, staffing] = await Promise.all([
      this.inspector.stats(),
      this.inspector.outcomes(RANGES[range]),
      this.inspector.failing(),
      this.staffing(MAX_GROUPS + 1),
    ]);
    const [errors, times] = await Promise.all([
      this.inspector.errors(namesOf(failing.value?.slice(0, MAX_ALERTS) ?? [])),
      this.inspector.times(namesOf(stats.value?.filter(({ completed }) => completed > 0) ?? [])),
    ]);
    return overviewPage(controls, { range, stats, outcomes, times, failing, errors, staffing });
  }

  private async errors(controls: Controls): Promise<Page> {
    const { task } = controls.address;
    if (task !== undefined) {
      const tasks = [checkName('task', task)];
      return errorsPage(controls, await this.inspector.errors(tasks), failedSample(tasks));
    }
    const stats = await this.inspector.stats();
    const tasks = namesOf(stats.value ?? []);
    const groups = stats.value
      ? await this.inspector.errors(tasks)
      : { ...stats, value: undefined };
    return errorsPage(controls, groups, failedSample(tasks));
  }

  private async list(controls: Controls): Promise<Page> {
    const { address } = controls;
    const [listing, stats, staffing] = await Promise.all([
      this.inspector.list(searchAt(address), address.before),
      this.inspector.stats(),
      this.staffing(
        0,
        address.task && address.group ? scopeAt({ ...address, pool: undefined }) : undefined,
      ),
    ]);
    return jobsPage(controls, { listing, stats, staffing });
  }

  private async job(controls: Controls): Promise<Page> {
    const { view, id = '', before } = controls.address;
    const editing = view === 'edit' && !controls.readOnly;
    const job = await this.inspector.job(id, editing);
    if (!job) return noSuchJob(id);
    if (editing) return editPage(job);
    const staffing = await this.staffing(0, { task: job.task, group: job.group ?? '' });
    const end = before === undefined ? undefined : placeOf('before', before);
    return jobPage(controls, job, await this.workflows.timeline(job.id, end), staffing);
  }

  private async step({ id = '', step: text }: Address): Promise<Page> {
    const place = placeOf('step', text);
    const job = await this.inspector.job(id);
    if (!job) return noSuchJob(id);
    const step = await this.workflows.step(job.id, place);
    return step
      ? stepPage(job, step)
      : notFound('No such step', `Job ${job.id} has no step ${place}.`);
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

/** In order, so that the same tasks share one reading. */
function namesOf(rows: readonly { task: string }[]): string[] {
  return rows.map(({ task }) => task).sort();
}

function noSuchJob(id: string): Page {
  const reason = `There is no job ${show(id)}. It may have been deleted, or removed by retention.`;
  return notFound('No such job', reason);
}

function notFound(title: string, reason: string): Page {
  return { ...problemPage(title, reason), section: 'jobs', status: HttpStatus.NOT_FOUND };
}
