import { Injectable } from '@nestjs/common';
import type { BeforeApplicationShutdown } from '@nestjs/common';
import { Observable, ReplaySubject, firstValueFrom, takeUntil } from 'rxjs';
import { Controls } from '../controls/controls.js';
import { Database } from '../database/database.js';
import { checkKeys, checkName, optional } from '../support/checks.js';
import { backoffMs } from '../support/deadline.js';
import { Routine } from '../support/routine.js';
import { ShutdownError } from '../support/shutdown-error.js';
import { nameOf } from '../tasks/define-task.js';
import type { TaskName } from '../tasks/define-task.js';
import { findBusyTask } from './sql/find-busy-task.js';
import { givingUp } from './wait-for-result.js';
import type { WaitOptions } from './wait-for-result.js';

const LONGEST_LOOK_MS = 250;

/** Which jobs `waitUntilIdle` waits for, and when it gives up. Default: all, for as long as it takes. */
export interface IdleOptions extends WaitOptions {
  task?: TaskName | readonly TaskName[];
  /** The jobs of this pool's tasks. */
  pool?: string;
}

/** Checks the options of `waitUntilIdle`. `limit$` fails when it is time to give up. */
export function checkIdleOptions(options: IdleOptions): {
  tasks?: string[];
  pool?: string;
  limit$: Observable<never>;
} {
  checkKeys('the options of waitUntilIdle', options, ['task', 'pool', 'timeout', 'signal']);
  return {
    tasks: options.task === undefined ? undefined : [options.task].flat().map(nameOf),
    pool: optional(checkName, 'pool', options.pool),
    limit$: givingUp(options, 'The queue did not become idle'),
  };
}

/** Waits for there to be no work, by asking the database: nothing announces an absence. */
@Injectable()
export class IdleWatch implements BeforeApplicationShutdown {
  private readonly shutdown$ = new ReplaySubject<never>();

  constructor(
    private readonly database: Database,
    private readonly controls: Controls,
  ) {}

  async wait(options: IdleOptions): Promise<void> {
    const { tasks, pool, limit$ } = checkIdleOptions(options);
    const inPool = pool === undefined ? undefined : await this.controls.tasksOf(pool);
    const awaited = tasks?.filter((task) => inPool?.includes(task) ?? true) ?? inPool ?? null;
    await firstValueFrom(this.idle(awaited).pipe(takeUntil(limit$), takeUntil(this.shutdown$)));
  }

  beforeApplicationShutdown(): void {
    this.shutdown$.error(new ShutdownError('The queue is shutting down, so it no longer waits'));
  }

  private idle(tasks: string[] | null): Observable<void> {
    return new Observable((subscriber) => {
      let looks = 0;
      const routine = new Routine('tell whether the queue is idle', LONGEST_LOOK_MS, async () => {
        if ((await this.database.run(findBusyTask, { tasks })).length === 0) subscriber.next();
        return backoffMs(++looks, 5, LONGEST_LOOK_MS);
      });
      routine.runNow();
      return () => void routine.stop();
    });
  }
}
