import { Injectable } from '@nestjs/common';
import { Rules } from '../../controls/rules.js';
import { Database } from '../../database/database.js';
import { Upkeep } from '../../history/upkeep.js';
import type { Chores } from '../../history/upkeep.js';
import { Listener } from '../../notifications/listener.js';
import { succeedsWithin } from '../../support/deadline.js';
import { Gate } from '../../support/gate.js';
import { logger } from '../../support/outage-log.js';
import { HeldAttempts } from '../attempts/held-attempts.js';
import { StartWriter } from '../attempts/start-writer.js';
import { WorkerSettings } from '../options/worker.options.js';
import { Heartbeat } from './heartbeat.js';
import { Occupancy } from './occupancy.js';
import { Registration } from './registration.js';
import { Rescuer } from './rescuer.js';

/** How long a worker that stops keeps trying to write its last outcomes. */
const FLUSH_DEADLINE_MS = 5000;

/** Runs heartbeats and maintenance for as long as the worker or a pull consumer is taking jobs. */
@Injectable()
export class Presence {
  readonly occupancy = new Occupancy();

  private readonly members = new Map<object, readonly string[]>();
  private readonly joining = new Set<object>();
  private readonly oneChangeAtATime = new Gate(1);
  private duties: { heartbeat: Heartbeat; chores: Chores } | undefined;

  constructor(
    private readonly settings: WorkerSettings,
    private readonly database: Database,
    private readonly listener: Listener,
    private readonly rescuer: Rescuer,
    private readonly upkeep: Upkeep,
    private readonly rules: Rules,
    private readonly registration: Registration,
    private readonly held: HeldAttempts,
    private readonly starts: StartWriter,
  ) {}

  /**
   * Resolves when the member may claim. That waits for the listener's lock, because without one a
   * crash would be noticed only after the lease. A `leave` in the meantime calls it off.
   */
  async join(member: object, tasks: readonly string[]): Promise<void> {
    this.joining.add(member);
    try {
      await this.database.open();
      const duties = await this.oneChangeAtATime.pass(async () => {
        if (!this.joining.has(member)) return undefined;
        this.members.set(member, tasks);
        this.listTasks();
        return (this.duties ??= this.startDuties());
      });
      await duties?.heartbeat.lockSettled;
    } finally {
      this.joining.delete(member);
    }
  }

  /** Call it once all of the member's attempts have ended. It never rejects. */
  leave(member: object): Promise<void> {
    this.joining.delete(member);
    return this.oneChangeAtATime.pass(async () => {
      if (!this.members.delete(member)) return;
      this.listTasks();
      const written = Promise.all([this.held.outcomesWritten(), this.starts.flush()]);
      const flushed = await succeedsWithin(written, FLUSH_DEADLINE_MS);
      if (this.members.size > 0) return;
      if (!flushed)
        logger.warn(
          'Stopping with outcomes that could not be recorded. Those jobs will run again.',
        );
      this.duties?.chores.stop();
      this.duties?.heartbeat.stop();
      this.duties = undefined;
      // If this fails, others find the process dead in a few seconds, which comes to the same.
      await succeedsWithin(this.registration.retire(), FLUSH_DEADLINE_MS);
    });
  }

  private listTasks(): void {
    this.registration.tasks = [...new Set([...this.members.values()].flat())];
  }

  private startDuties(): NonNullable<Presence['duties']> {
    const { settings, database, listener, registration, held, rescuer, rules } = this;
    registration.admit();
    const chores = this.upkeep.start();
    return {
      chores,
      heartbeat: new Heartbeat(
        settings.leaseMs,
        database,
        listener,
        registration,
        held,
        rescuer,
        rules,
        chores,
        this.occupancy,
      ),
    };
  }
}
