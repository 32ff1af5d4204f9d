import { Injectable } from '@nestjs/common';
import { Subscription } from 'rxjs';
import { Rules } from '../controls/rules.js';
import { isBuilt } from '../database/migrations/002/late-indexes.js';
import type { SchemaNames } from '../database/schema-names.js';
import { expiredJobs } from '../jobs/sql/expired.js';
import { WakeUps } from '../notifications/wake-ups.js';
import { Routine } from '../support/routine.js';
import { JobChanger } from './job-changer.js';
import { Pruner } from './pruner.js';

/** Heartbeats notice sooner, but of expired jobs only once the index for that is built. */
const CHORE_INTERVAL_MS = 60_000;

/** Work for the whole table that is done when there is some. It must be safe in many processes at once. */
export interface Chore {
  /** Completes "Cannot …". */
  activity: string;
  /** Quick SQL for whether there is work. Each heartbeat asks, which costs no statement of its own. */
  isDue(names: SchemaNames): string;
  /** A wake-up that says so sooner. */
  wakeUp?: string;
  /** Does one batch, and tells whether there may be more. */
  run(): Promise<boolean>;
}

/** The upkeep that is going on in this process. */
export interface Chores {
  /** SQL for a JSON array, which `notice` takes. */
  whichAreDue(names: SchemaNames): string;
  notice(due: (boolean | null)[]): void;
  /** Ends after the batches in progress. */
  stop(): void;
}

/** What every process that takes jobs does for all: pruning, and the chores. */
@Injectable()
export class Upkeep {
  private readonly chores: Chore[] = [];

  constructor(
    private readonly pruner: Pruner,
    private readonly rules: Rules,
    private readonly wakeUps: WakeUps,
    changer: JobChanger,
  ) {
    this.add({
      activity: 'cancel jobs that did not start in time',
      isDue: (names) =>
        `case when ${isBuilt(names, 'jobs_expiring')} then (${expiredJobs(names)} limit 1) is not null end`,
      run: () => changer.expire(),
    });
  }

  /** For providers, as they are made. */
  add(chore: Chore): void {
    this.chores.push(chore);
  }

  start(): Chores {
    const stopping = new AbortController();
    const pruning = new Routine('delete old jobs', this.pruner.usualIntervalMs, () =>
      this.pruner.sweep(stopping.signal),
    );
    const subscriptions = new Subscription();
    // Not before this process has said how long its own tasks' jobs are kept.
    subscriptions.add(this.rules.declared$.subscribe(() => pruning.runNow()));
    const routines = this.chores.map((chore) => {
      const routine = new Routine(chore.activity, CHORE_INTERVAL_MS, async () =>
        (await chore.run()) ? 0 : undefined,
      );
      if (chore.wakeUp === undefined) routine.runNow();
      else
        subscriptions.add(
          this.wakeUps.of(new Set([chore.wakeUp])).subscribe(() => routine.runNow()),
        );
      return routine;
    });
    return {
      whichAreDue: (names) =>
        `json_build_array(${this.chores.map((chore) => chore.isDue(names)).join(', ')})`,
      notice: (due) => routines.forEach((routine, index) => due[index] && routine.runNow()),
      stop: () => {
        stopping.abort();
        subscriptions.unsubscribe();
        for (const routine of [pruning, ...routines]) void routine.stop();
      },
    };
  }
}
