import { Injectable } from '@nestjs/common';
import type { BeforeApplicationShutdown } from '@nestjs/common';
import { Observable, ReplaySubject, defer, firstValueFrom, switchMap, takeUntil } from 'rxjs';
import { Controls } from '../controls/controls.js';
import { Database } from '../database/database.js';
import { backoffMs } from '../support/deadline.js';
import { Routine } from '../support/routine.js';
import { ShutdownError } from '../support/shutdown-error.js';
import { checkIdleOptions } from './idle.options.js';
import type { IdleOptions } from './idle.options.js';
import { findBusyTask } from './sql/find-busy-task.js';

const LONGEST_LOOK_MS = 250;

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
    await firstValueFrom(
      defer(() => this.awaited(tasks, pool)).pipe(
        switchMap((awaited) => this.idle(awaited)),
        takeUntil(limit$),
        takeUntil(this.shutdown$),
      ),
    );
  }

  beforeApplicationShutdown(): void {
    this.shutdown$.error(new ShutdownError('The queue is shutting down, so it no longer waits'));
  }

  /** Null stands for all tasks. */
  private async awaited(tasks?: string[], pool?: string): Promise<string[] | null> {
    if (pool === undefined) return tasks ?? null;
    return (await this.controls.tasksOf(pool)).filter((task) => tasks?.includes(task) ?? true);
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
