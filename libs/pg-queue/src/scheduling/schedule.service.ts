import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { gaveWayToLock } from '../database/sql-errors.js';
import { PayloadCodec } from '../jobs/codec/payload-codec.js';
import type { JobRef } from '../jobs/job.js';
import { WakeUps } from '../notifications/wake-ups.js';
import { checkChoice, checkKeys, checkName } from '../support/checks.js';
import { PgQueueError } from '../support/errors.js';
import { show } from '../support/text.js';
import { CRON_KEYS, toCronRule } from '../tasks/cron/cron-rule.js';
import type { InputOf, TaskName } from '../tasks/define-task.js';
import type { CronOptions, IntervalOptions } from '../tasks/task.options.js';
import type { TransactionOptions } from '../transactions/transaction.js';
import { Transactions } from '../transactions/transactions.js';
import { draftsParameter, toDraft } from './schedule-draft.js';
import type { Schedule } from './schedule.js';
import { LOOK_INTERVAL_MS, SCHEDULES_CHANGED } from './schedules-changed.js';
import type { StoredSchedule } from './sql/fragments.js';
import { listSchedules } from './sql/list-schedules.js';
import { readClock } from './sql/read-clock.js';
import { removeSchedule } from './sql/remove-schedule.js';
import { runSchedule } from './sql/run-schedule.js';
import { saveSchedule } from './sql/save-schedule.js';

/** The payload is optional only if the task's may be undefined. */
type Subject<Task extends TaskName> = {
  name: string;
  task: Task;
} & (undefined extends InputOf<Task> ? unknown : { payload: InputOf<Task> });

/** What `upsert` takes for a schedule with an expression. */
export type ScheduleDefinition<Task extends TaskName = TaskName> = CronOptions<InputOf<Task>> &
  Subject<Task>;

/** Makes and removes schedules at run time, and lists and runs them with those from code. */
@Injectable()
export class ScheduleService {
  /** @internal */
  constructor(
    private readonly database: Database,
    private readonly codec: PayloadCodec,
    private readonly wakeUps: WakeUps,
    private readonly transactions: Transactions,
  ) {}

  /** Creates a schedule, or replaces the one of this name. Repeating a call changes nothing. */
  async upsert<Task extends TaskName>(
    definition: ScheduleDefinition<Task> | (IntervalOptions<InputOf<Task>> & Subject<Task>),
    options: TransactionOptions = {},
  ): Promise<Schedule> {
    checkKeys('the schedule', definition, ['name', 'task', ...CRON_KEYS]);
    checkKeys('the options of upsert', options, ['transaction']);
    const name = checkName('A schedule name', definition.name);
    const rule = toCronRule(definition);
    const transaction = this.transactions.find(options);
    let clockAheadMs = 0;
    const params = toDraft(name, definition.task, rule, this.codec).then(async (draft) => {
      const [{ now }] = await this.database.run(readClock, {});
      clockAheadMs = now.getTime() - performance.now();
      return { drafts: draftsParameter([draft], now) };
    });
    const [stored] = await this.transactions.write(transaction, {
      write: saveSchedule,
      params,
      afterwards: ([saved]) => {
        // Workers find a later run by themselves, so saving thousands of schedules leaves them in peace.
        const inMs = Date.parse(saved.nextRunAt) - (performance.now() + clockAheadMs);
        if (inMs < 3 * LOOK_INTERVAL_MS) this.wakeUps.announce(SCHEDULES_CHANGED);
      },
    });
    return this.toSchedule(stored);
  }

  /** Removes a schedule that `upsert` made, but not its jobs. Tells whether there was one. */
  async remove(name: string, options: TransactionOptions = {}): Promise<boolean> {
    checkKeys('the options of remove', options, ['transaction']);
    const call = { write: removeSchedule, params: { name: checkName('A schedule name', name) } };
    return (await this.transactions.write(this.transactions.find(options), call)).length > 0;
  }

  /**
   * Makes one job of a schedule now, and leaves its next tick as it is. If the schedule skips overlaps
   * and its previous job has not ended, gives that job instead, with `created: false`. `source` is
   * needed only where a schedule from code and one made at run time share the name.
   */
  async runNow(name: string, options: { source?: Schedule['source'] } = {}): Promise<JobRef> {
    checkName('A schedule name', name);
    checkKeys('the options of runNow', options, ['source']);
    const source =
      options.source === undefined
        ? null
        : checkChoice('source', options.source, ['code', 'runtime']);
    for (;;) {
      const found = await this.database
        .run(runSchedule, { name, source })
        .catch((cause: unknown) => {
          if (!gaveWayToLock(cause)) throw cause;
          throw new PgQueueError(
            `Schedule ${show(name)} is being changed by a transaction that is still open, so no job was made`,
            { cause },
          );
        });
      if (found.length === 0) {
        const where = source ? ` with the source ${show(source)}` : '';
        throw new PgQueueError(`There is no schedule named ${show(name)}${where}`);
      }
      if (found.length > 1) {
        throw new PgQueueError(
          `Two schedules are named ${show(name)}. Choose one by its source, "code" or "runtime".`,
        );
      }
      const [{ task, id, created }] = found;
      if (created) this.wakeUps.announce(task);
      // Otherwise a tick or an edit came first, and the next try sees what it did.
      if (id !== null) return { id, created };
    }
  }

  /** Gives every schedule, in order of name. */
  async list(): Promise<Schedule[]> {
    return (await this.database.run(listSchedules, {})).map((row) => this.toSchedule(row));
  }

  private toSchedule(stored: StoredSchedule): Schedule {
    const { lastJob } = stored;
    return {
      ...stored,
      payload: this.codec.decodeLeniently(stored.payload),
      nextRunAt: new Date(stored.nextRunAt),
      lastRunAt: toDate(stored.lastRunAt),
      lastJob: lastJob && {
        ...lastJob,
        createdAt: new Date(lastJob.createdAt),
        finishedAt: toDate(lastJob.finishedAt),
      },
    };
  }
}

function toDate(time: string | null): Date | null {
  return time === null ? null : new Date(time);
}
