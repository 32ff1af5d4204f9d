import { Injectable } from '@nestjs/common';
import { QueueService, ScheduleService } from '../../pg-queue/src/index.js';
import {
  JobChanger,
  PayloadCodec,
  checkChangeFilter,
  checkName,
  logger,
  reasonOf,
  refuse,
  succeedsWithin,
} from '../../pg-queue/src/internal.js';
import { changeOf, savesPayload } from './actions.js';
import type { ControlVerb, JobChange, Reach } from './actions.js';
import type { Address, Intent } from './address.js';
import { searchAt, selectedBy, withKind } from './filters.js';
import { QueueInspector } from './inspection/queue-inspector.js';
import { PayloadEditor } from './payload-editor.js';
import { limitsOf, partsOf, targetOf } from './scopes.js';

/** Changing a million jobs takes longer than a proxy waits for an answer. */
const PATIENCE_MS = 5000;

/** Does what the dashboard's buttons ask. */
@Injectable()
export class DashboardActions {
  constructor(
    private readonly queue: QueueService,
    private readonly schedules: ScheduleService,
    private readonly changer: JobChanger,
    private readonly codec: PayloadCodec,
    private readonly editor: PayloadEditor,
    private readonly inspector: QueueInspector,
  ) {}

  /** Gives the number of things changed, or undefined if the change goes on in the background. */
  async perform(address: Address, intent: Intent, typed = ''): Promise<number | undefined> {
    const change = this.apply(address, intent, typed).finally(() => this.inspector.outdate());
    const ended = Promise.allSettled([change]);
    // An edit is waited for, or a late refusal would lose what was typed.
    if (savesPayload(intent.action) || (await succeedsWithin(ended, PATIENCE_MS)))
      return Number(await change);

    this.inspector.outdate();
    change.catch((error: unknown) =>
      logger.warn(`The dashboard's ${intent.action} stopped before its end: ${reasonOf(error)}`),
    );
    return undefined;
  }

  private async apply(address: Address, intent: Intent, typed: string): Promise<number | boolean> {
    const action = intent.action ?? refuse('action', 'given', undefined);
    const onJobs = changeOf(action);
    if (onJobs) return this.changeJobs(onJobs.change, onJobs.reach, address, intent);
    if (action === 'fire') return this.fire(intent);
    if (savesPayload(action)) {
      const id = checkName('target', intent.target);
      await this.editor.save(id, typed, intent.seen);
      if (action === 'saveAndRun' && !(await this.queue.retry(id))) await this.queue.runNow(id);
    } else await this.control(partsOf(action).verb, intent);
    return true;
  }

  private async changeJobs(
    change: JobChange,
    reach: Reach,
    address: Address,
    intent: Intent,
  ): Promise<number> {
    if (reach === 'all' || reach === 'kind') {
      const { filter, ...own } = searchAt(reach === 'kind' ? withKind(address, intent) : address);
      return this.changer.all(change, { ...checkChangeFilter(filter, this.codec), ...own });
    }
    const ids = reach === 'one' ? [checkName('target', intent.target)] : selectedBy(intent);
    const changed = await Promise.all(ids.map((id) => this.changer.one(change, id)));
    return changed.filter(Boolean).length;
  }

  private async fire({ target, source }: Intent): Promise<boolean> {
    const name = checkName('target', target);
    if (!source) refuse('source', 'given', source);
    try {
      return (await this.schedules.runNow(name, { source })).created;
    } catch (error) {
      const known = await this.schedules.list();
      if (known.some((one) => one.name === name && one.source === source)) throw error;
      return refuse('target', 'the name of a schedule', name);
    }
  }

  private control(verb: ControlVerb, intent: Intent): Promise<void> {
    const target = targetOf(intent);
    if (verb === 'pause' || verb === 'resume') return this.queue[verb](target);
    return this.queue.setLimits(target, verb === 'limit' ? limitsOf(intent) : null);
  }
}
