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
import type { Address, Intent } from './address.js';
import { QueueInspector } from './inspection/queue-inspector.js';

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

  private async apply(address: Address, { action, target }: Intent): Promise<number | boolean> {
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
      case 'pause':
      case 'resume':
        await this.queue[action](checkName('target', target));
        return true;
      case undefined:
        return refuse('action', 'given', action);
    }
  }
}
