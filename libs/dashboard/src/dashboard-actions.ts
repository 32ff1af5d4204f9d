import { Injectable } from '@nestjs/common';
import { JobsRepository, QueueService } from '../../pg-queue/src/index.js';
import {
  checkName,
  logger,
  reasonOf,
  refuse,
  succeedsWithin,
} from '../../pg-queue/src/internal.js';
import { filterOf } from './address.js';
import type { Address, ControlVerb, Intent } from './address.js';
import { QueueInspector } from './inspection/queue-inspector.js';
import { limitsOf, partsOf, targetOf } from './scopes.js';

/** Changing a million jobs takes longer than a proxy waits for an answer. */
const PATIENCE_MS = 5000;

/** Does what the dashboard's buttons ask. */
@Injectable()
export class DashboardActions {
  constructor(
    private readonly queue: QueueService,
    private readonly jobs: JobsRepository,
    private readonly inspector: QueueInspector,
  ) {}

  /** Gives the number of things changed, or undefined if the change goes on in the background. */
  async perform(address: Address, intent: Intent): Promise<number | undefined> {
    const change = this.apply(address, intent).finally(() => this.inspector.outdate());
    const ended = Promise.allSettled([change]);
    if (await succeedsWithin(ended, PATIENCE_MS)) return Number(await change);

    this.inspector.outdate();
    change.catch((error: unknown) =>
      logger.warn(`The dashboard's ${intent.action} stopped before its end: ${reasonOf(error)}`),
    );
    return undefined;
  }

  private async apply(address: Address, intent: Intent): Promise<number | boolean> {
    const { action, target } = intent;
    switch (action) {
      case 'retry':
        return this.queue.retry(checkName('target', target));
      case 'cancel':
        return this.queue.cancel(checkName('target', target));
      case 'delete':
        return this.inspector.delete(checkName('target', target));
      case 'retry-all':
        return this.jobs.retryMany(filterOf(address));
      case 'cancel-all':
        return this.jobs.cancelMany(filterOf(address));
      case 'delete-all':
        return this.jobs.deleteMany(filterOf(address));
      case undefined:
        return refuse('action', 'given', action);
      default:
        await this.control(partsOf(action).verb, intent);
        return true;
    }
  }

  private control(verb: ControlVerb, intent: Intent): Promise<void> {
    const target = targetOf(intent);
    if (verb === 'pause' || verb === 'resume') return this.queue[verb](target);
    return this.queue.setLimits(target, verb === 'limit' ? limitsOf(intent) : null);
  }
}
