import { Injectable } from '@nestjs/common';
import { Observable, Subject } from 'rxjs';
import { Database, STATEMENT_DEADLINE_MS } from '../database/database.js';
import { isBadData } from '../database/sql-errors.js';
import type { Call } from '../database/statement.js';
import { pause, withDeadline } from '../support/deadline.js';
import { detached } from '../support/detached.js';
import { foldBursts } from '../support/fold-bursts.js';
import { writeHalving } from '../support/halving.js';
import { OutageLog } from '../support/outage-log.js';
import { steadyScheduler } from '../support/steady-scheduler.js';
import { JobHints } from './job-hints.js';
import { Listener } from './listener.js';
import { notify, toSend } from './sql/notify.js';

/** Under load, wake-ups are sent, and acted on, at most once in this time. */
const FOLD_MS = 5;
const LONGEST_REST_MS = 50;

/** Hints, between and within processes, that a task may have work. A lost one costs only a poll. */
@Injectable()
export class WakeUps {
  /** Hints about single jobs, which do not wait for the rests between wake-ups. */
  readonly jobs: JobHints;

  private readonly local$ = new Subject<string>();
  private readonly unsent = new Set<string>();
  private readonly outage = new OutageLog('wake other processes');
  private sending: Promise<void> | undefined;

  constructor(
    private readonly database: Database,
    private readonly listener: Listener,
  ) {
    this.jobs = new JobHints(database);
  }

  /** False while a wake-up is on its way, and during the rest that follows it. */
  get idle(): boolean {
    return this.sending === undefined;
  }

  /** Wakes the task's workers everywhere: at once when idle, and coalesced under load. */
  announce(task: string): void {
    this.local$.next(task);
    this.unsent.add(task);
    this.sending ??= detached(() => this.send());
  }

  /** The same for this process alone. */
  announceHere(task: string): void {
    this.local$.next(task);
  }

  /**
   * Runs a write, and announces the tasks right behind it, which saves workers a round trip. It is
   * for when the process is `idle`: this wake-up is not coalesced, and goes even if the write fails.
   */
  async announceBehind<Row>(write: Call<Row>, tasks: string[], deadlineMs: number): Promise<Row[]> {
    const wakeUp = notify.call(this.database.names, this.wakeUpsFor(tasks));
    const { rows, sequelDone } = await this.database.runWithSequel(write, wakeUp, deadlineMs);
    // Only now does it count as being sent, so that a slow write holds back no other wake-up. If
    // others have begun meanwhile, it is repeated among them, where `flush` waits for it.
    if (this.sending) tasks.forEach((task) => this.unsent.add(task));
    else this.sending = detached(() => this.send(withDeadline(sequelDone, STATEMENT_DEADLINE_MS)));
    tasks.forEach((task) => this.local$.next(task));
    return rows;
  }

  /** Resolves once all that was announced has been sent. */
  async flush(): Promise<void> {
    await Promise.all([this.sending, this.jobs.flush()]);
  }

  /** The tasks, out of these, that should be looked at. That is all of them after a reconnect. */
  of(tasks: ReadonlySet<string>): Observable<string[]> {
    return new Observable<string>((subscriber) => {
      const wake = (task: string): void => {
        if (tasks.has(task)) subscriber.next(task);
      };
      subscriber.add(this.local$.subscribe(wake));
      return this.listener.channel(this.database.names.wakeChannel).subscribe((event) => {
        if (event.type === 'message') wake(event.payload);
        else if (event.type === 'listening') tasks.forEach(wake);
      });
    }).pipe(foldBursts(FOLD_MS, steadyScheduler));
  }

  /** Sends what is unsent, after the wake-up that is on its way if there is one. */
  private async send(onItsWay?: Promise<unknown>): Promise<void> {
    // Without one, this still lets the tasks of one batch share a statement.
    await (onItsWay && this.restAfter(onItsWay));
    while (this.unsent.size > 0) {
      const tasks = [...this.unsent];
      this.unsent.clear();
      await this.restAfter(this.wake(tasks));
    }
    this.sending = undefined;
  }

  private wake(tasks: string[]): Promise<void> {
    return writeHalving(tasks, (part) => this.database.run(notify, this.wakeUpsFor(part)), {
      mayBeOneItem: isBadData,
      onFailure: (_, error) => {
        // A name that the database cannot hold has no jobs, and its enqueue has said so.
        if (!isBadData(error)) throw error;
      },
    });
  }

  private wakeUpsFor(tasks: string[]): { sent: string } {
    return toSend(tasks.map((payload) => ({ channel: this.database.names.wakeChannel, payload })));
  }

  /** A slow answer means a busy process or server, and wake-ups then take a fifth of the time. */
  private async restAfter(wakeUp: Promise<unknown>): Promise<void> {
    const sentAt = performance.now();
    await this.outage.watch(wakeUp);
    const restMs = Math.round(4 * (performance.now() - sentAt));
    await pause(Math.min(Math.max(restMs, FOLD_MS), LONGEST_REST_MS));
  }
}
