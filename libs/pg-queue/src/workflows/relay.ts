import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { numberArray } from '../database/statement.js';
import { JobChanger } from '../history/job-changer.js';
import { Upkeep } from '../history/upkeep.js';
import type { Chore } from '../history/upkeep.js';
import { SIGNALS_WRITTEN } from '../jobs/job.js';
import { WakeUps } from '../notifications/wake-ups.js';
import { backoffMs, pause } from '../support/deadline.js';
import { countEndedChildren } from './sql/count-ended-children.js';
import { dropSignals } from './sql/drop-signals.js';
import { findCancelledParents } from './sql/find-cancelled-parents.js';
import { wakeWorkflows } from './sql/wake-workflows.js';

const BATCH_SIZE = 2000;

/** Each is a lane in the search for their children. */
const PARENTS_AT_ONCE = 100;

/** After so many quick tries, a signal whose row stays locked is left to the heartbeats. */
const LOCKED_TRIES = 5;

/** Passes signals on: it counts children that ended, wakes workflows, and cancels what a parent leaves. */
@Injectable()
export class Relay {
  private lockedTries = 0;

  constructor(
    private readonly database: Database,
    private readonly changer: JobChanger,
    private readonly wakeUps: WakeUps,
    upkeep: Upkeep,
  ) {
    const anySignal =
      (kind: string): Chore['isDue'] =>
      ({ schema }) =>
        `(select id from ${schema}.signals where kind ${kind} order by id limit 1) is not null`;
    // Apart, since cancelling a million children must not hold up every other workflow.
    upkeep.add({
      activity: 'wake workflows',
      isDue: anySignal(`<> 'cancel'`),
      wakeUp: SIGNALS_WRITTEN,
      run: () => this.wake(),
    });
    upkeep.add({
      activity: 'cancel the children of cancelled workflows',
      isDue: anySignal(`= 'cancel'`),
      run: () => this.cancelChildren(),
    });
    changer.passOn = async () => {
      // Children that are workflows leave signals in their turn.
      while (await this.cancelChildren());
    };
  }

  private async wake(): Promise<boolean> {
    const [counted] = await this.database.run(countEndedChildren, { limit: BATCH_SIZE });
    const [woken] = await this.database.run(wakeWorkflows, { limit: BATCH_SIZE });
    for (const task of woken.tasks ?? []) this.wakeUps.announce(task);
    if (counted.taken === BATCH_SIZE || woken.taken === BATCH_SIZE) return true;
    if (!(counted.left || woken.left) || ++this.lockedTries > LOCKED_TRIES) {
      this.lockedTries = 0;
      return false;
    }
    await pause(backoffMs(this.lockedTries, 5, 100));
    return true;
  }

  private async cancelChildren(): Promise<boolean> {
    const [{ signals, parents }] = await this.database.run(findCancelledParents, {
      limit: PARENTS_AT_ONCE,
    });
    if (!signals) return false;
    await this.changer.cancelChildrenOf(parents);
    await this.database.run(dropSignals, { ids: numberArray(signals) });
    return true;
  }
}
