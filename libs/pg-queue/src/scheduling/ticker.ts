import { randomUUID } from 'node:crypto';
import type { Subscription } from 'rxjs';
import type { Database } from '../database/database.js';
import type { WakeUps } from '../notifications/wake-ups.js';
import { logger } from '../support/outage-log.js';
import { Routine } from '../support/routine.js';
import { reasonOf, show } from '../support/text.js';
import { warnIfMisread } from '../tasks/cron/dialects.js';
import { planFiring } from './plan-firing.js';
import type { Plan } from './plan-firing.js';
import type { Release } from './release.js';
import { draftsParameter } from './schedule-draft.js';
import { LOOK_INTERVAL_MS, SCHEDULES_CHANGED } from './schedules-changed.js';
import { declareRelease } from './sql/declare-release.js';
import { findDueSchedules } from './sql/find-due-schedules.js';
import type { Agenda } from './sql/find-due-schedules.js';
import { fireSchedules } from './sql/fire-schedules.js';
import type { Firing } from './sql/fire-schedules.js';
import { withdrawRelease } from './sql/withdraw-release.js';
import { storableRelease } from './storable-release.js';

const BATCH_SIZE = 200;
const RETRY_MS = 1000;

/** Working out ticks holds up the event loop, so a batch is cut short after this long. */
const PLANNING_MS = 25;

/** When no due schedule could be advanced, another process is busy with them. */
const LOCKED_REST_MS = 100;

/** How long a silent process keeps its say over schedules, and whether it runs only some tasks. */
export abstract class SchedulingSettings {
  abstract readonly leaseMs: number;
  abstract readonly tasks: readonly string[] | undefined;
}

/** Declares this process's release and fires due schedules. Between ticks it sleeps on one timer. */
export class Ticker {
  /** Resolves once the first look at the schedules has ended, however that went. */
  readonly looked: Promise<void>;

  private readonly id = randomUUID();
  private readonly routine: Routine;
  private readonly wakes: Subscription;
  /** The versions of schedules that this process cannot read, say for a time zone that it lacks. */
  private readonly unreadable: string[] = [];
  private steadySince: Date | undefined;
  private declareAt = 0;
  private releaseChecked = false;

  constructor(
    private release: Release,
    private readonly settings: SchedulingSettings,
    private readonly database: Database,
    private readonly wakeUps: WakeUps,
  ) {
    let onLooked: () => void;
    this.looked = new Promise((resolve) => (onLooked = resolve));
    this.routine = new Routine('fire schedules', RETRY_MS, async () => {
      try {
        return await this.look();
      } catch (error) {
        this.steadySince = undefined;
        this.declareAt = 0;
        throw error;
      } finally {
        onLooked();
      }
    });
    this.wakes = wakeUps.of(new Set([SCHEDULES_CHANGED])).subscribe(() => {
      this.declareAt = 0;
      this.routine.runNow();
    });
    this.routine.runNow();
  }

  /** Stops firing, and leaves the schedules to the processes that remain. */
  async stop(): Promise<void> {
    this.wakes.unsubscribe();
    await this.routine.stop();
    const [withdrawn] = await this.database.run(withdrawRelease, { id: this.id });
    if (withdrawn?.othersDiffer) this.wakeUps.announce(SCHEDULES_CHANGED);
  }

  /** Gives the time until the next look. */
  private async look(): Promise<number> {
    if (!this.releaseChecked) this.release = await storableRelease(this.database, this.release);
    this.releaseChecked = true;
    let agenda = await this.readAgenda();
    const steadySince = (this.steadySince ??= agenda.now);
    if (performance.now() >= this.declareAt && (await this.declare(agenda.now))) {
      agenda = await this.readAgenda();
    }
    if (agenda.due.length > 0) return this.fire(this.plan(agenda, steadySince));
    const untilDeclaring = Math.max(0, this.declareAt - performance.now());
    // One more millisecond, because timers round down and would fire just too early.
    return Math.min(agenda.nextInMs ?? Infinity, untilDeclaring) + 1;
  }

  private async readAgenda(): Promise<Agenda> {
    const params = { tasks: this.release.tasks, skipped: this.unreadable, limit: BATCH_SIZE };
    return (await this.database.run(findDueSchedules, params))[0];
  }

  /** Tells whether that changed any schedule. */
  private async declare(now: Date): Promise<boolean> {
    const { leaseMs, tasks: chosenTasks } = this.settings;
    const { digest, tasks, drafts } = this.release;
    this.declareAt = performance.now() + Math.min(LOOK_INTERVAL_MS, leaseMs / 3);
    const [{ changed }] = await this.database.run(declareRelease, {
      id: this.id,
      release: digest,
      leaseMs,
      tasks,
      drafts: draftsParameter(drafts, now),
      runsAll: chosenTasks === undefined,
    });
    if (changed) this.wakeUps.announce(SCHEDULES_CHANGED);
    return changed;
  }

  private plan({ due, now }: Agenda, steadySince: Date): Firing[] {
    const stopAt = performance.now() + PLANNING_MS;
    const firings: Firing[] = [];
    // Schedules that fall due together are mostly alike, and their ticks are costly to work out.
    const plans = new Map<string, Plan>();
    for (const { name, source, version, ...timing } of due) {
      try {
        // One that is stored already goes on as it has.
        warnIfMisread(`The expression of schedule ${show(name)}`, timing.expression);
        const key = JSON.stringify(timing);
        const plan = plans.get(key) ?? planFiring(timing, now, steadySince);
        plans.set(key, plan);
        firings.push({ name, source, version, ...plan });
      } catch (error) {
        this.unreadable.push(version);
        logger.error(`This process cannot fire schedule ${show(name)}: ${reasonOf(error)}`);
      }
      if (performance.now() > stopAt) break;
    }
    return firings;
  }

  /** Gives the time until the next look. */
  private async fire(firings: Firing[]): Promise<number> {
    const advanced = await this.database.run(fireSchedules, { firings: JSON.stringify(firings) });
    for (const { task } of advanced) this.wakeUps.announce(task);
    return advanced.length > 0 ? 0 : LOCKED_REST_MS;
  }
}
