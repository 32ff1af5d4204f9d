import { Subscription } from 'rxjs';
import type { Rules } from '../../controls/rules.js';
import type { Database } from '../../database/database.js';
import { findRefusedTexts } from '../../database/refused-texts.js';
import type { Chores } from '../../history/upkeep.js';
import { FOLLOWED } from '../../notifications/job-hints.js';
import type { Listener } from '../../notifications/listener.js';
import { JobCancelledError, JobLostError } from '../../support/errors.js';
import { Routine } from '../../support/routine.js';
import { idsAndClaims } from '../attempts/held-attempts.js';
import type { HeldAttempts } from '../attempts/held-attempts.js';
import type { Occupancy } from './occupancy.js';
import type { Registration } from './registration.js';
import type { Rescuer } from './rescuer.js';
import { heartbeat } from './sql/heartbeat.js';

const INTERVAL_MS = 1000;

/** Short, so that a stalled connection is replaced before its silence is noticed. */
const DEADLINE_MS = 2500;

/** After an outage everybody looks dead, so each process first gives the others this long to return. */
const GRACE_MS = 5000;

/** Shows that this process lives, stops attempts that it no longer owns, and notices the dead. */
export class Heartbeat {
  /** Resolves once the listener holds its lock, or has failed to get one. */
  readonly lockSettled: Promise<void>;

  private readonly statement: ReturnType<typeof heartbeat>;
  private readonly beats: Routine;
  private readonly repairs: Routine;
  private readonly subscriptions = new Subscription();
  /** Since when every heartbeat has reached the database. */
  private steadySince: number | undefined;
  /** The registration's list of tasks, once it is known that the database can hold their names. */
  private checkedTasks: string[] | undefined;

  constructor(
    private readonly leaseMs: number,
    private readonly database: Database,
    private readonly listener: Listener,
    private readonly registration: Registration,
    private readonly held: HeldAttempts,
    private readonly rescuer: Rescuer,
    private readonly rules: Rules,
    private readonly chores: Chores,
    private readonly occupancy: Occupancy,
  ) {
    this.statement = heartbeat(chores);
    this.beats = new Routine('send heartbeats', Math.min(INTERVAL_MS, leaseMs / 4), () =>
      this.beat(),
    );
    // A repair can take long, and heartbeats must go on meanwhile.
    this.repairs = new Routine('register this process', Infinity, () => registration.repair());
    this.subscriptions.add(
      database.connectionLost$.subscribe(() => (this.steadySince = undefined)),
    );
    this.lockSettled = new Promise((resolve) => this.followListener(resolve));
  }

  /** Stops at once. A heartbeat on its way is left to end by itself. */
  stop(): void {
    this.subscriptions.unsubscribe();
    void this.beats.stop();
    void this.repairs.stop();
  }

  private followListener(onFirstEvent: () => void): void {
    let lockKey: string | null | undefined;
    const events$ = this.listener.channel(this.database.names.cancelChannel);
    this.subscriptions.add(onFirstEvent);
    this.subscriptions.add(
      events$.subscribe((event) => {
        onFirstEvent();
        if (event.type === 'message' && event.payload.startsWith(FOLLOWED)) {
          this.held.noteFollowed(event.payload.slice(FOLLOWED.length));
        } else if (event.type === 'message') {
          // The notification is only a hint. The heartbeat finds out what is true.
          if (this.held.hasJob(event.payload)) this.beats.runNow();
        } else if (lockKey !== this.listener.lockKey) {
          lockKey = this.listener.lockKey;
          this.steadySince = undefined;
          this.beats.runNow();
        }
      }),
    );
  }

  /** One such name would fail every heartbeat. Its task can have no jobs, as its feed reports. */
  private async dropRefusedTasks(): Promise<void> {
    const { registration } = this;
    while (registration.tasks !== this.checkedTasks) {
      const { tasks } = registration;
      const refused = await findRefusedTexts(this.database, tasks);
      if (registration.tasks !== tasks) continue;
      this.checkedTasks = registration.tasks = tasks.filter((task) => !refused.has(task));
    }
  }

  private async beat(): Promise<void> {
    await this.dropRefusedTasks();
    const { identity, tasks, needsRepair } = this.registration;
    if (needsRepair) this.repairs.runNow();
    if (!identity) return;
    const attempts = this.held.all().filter(({ phase }) => phase !== 'ended');
    const params = {
      ...identity,
      tasks,
      lockKey: this.listener.lockKey,
      pools: this.occupancy.toJson(),
      ...idsAndClaims(attempts),
    };
    const [{ alive, overdue, lost, anyDead, dueChores, rulesVersion }] = await this.database
      .run(this.statement, params, DEADLINE_MS)
      .catch((error: unknown) => {
        // What stops this heartbeat, such as a lock on the table, may stop everybody's.
        this.steadySince = undefined;
        throw error;
      });
    this.rules.follow(rulesVersion);
    this.chores.notice(dueChores);
    for (const [place, cancelled] of lost ?? []) {
      attempts[place].abort(
        cancelled
          ? new JobCancelledError('The job was cancelled')
          : new JobLostError('This attempt no longer owns the job'),
      );
    }
    if (!alive || overdue) this.steadySince = undefined;
    if (!alive) return this.registration.disown(identity);
    this.steadySince ??= performance.now();
    if (anyDead && performance.now() - this.steadySince >= Math.min(GRACE_MS, this.leaseMs))
      this.rescuer.rescue(identity.workerId);
  }
}
