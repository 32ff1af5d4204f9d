import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { WakeUps } from '../notifications/wake-ups.js';
import { checkKeys, checkName } from '../support/checks.js';
import { CRON_KEYS, toCronRule } from '../tasks/cron/cron-rule.js';
import { nameOf } from '../tasks/define-task.js';
import type { InputOf, TaskName } from '../tasks/define-task.js';
import type { CronOptions } from '../tasks/task.options.js';
import type { TransactionOptions } from '../transactions/transaction.js';
import { Transactions } from '../transactions/transactions.js';
import { draftsParameter, toDraft } from './schedule-draft.js';
import { LOOK_INTERVAL_MS, SCHEDULES_CHANGED } from './schedules-changed.js';
import type { StoredSchedule } from './sql/fragments.js';
import { listSchedules } from './sql/list-schedules.js';
import { readClock } from './sql/read-clock.js';
import { removeSchedule } from './sql/remove-schedule.js';
import { saveSchedule } from './sql/save-schedule.js';

/** What `upsert` takes. The payload is optional only if the task's may be undefined. */
export type ScheduleDefinition<Task extends TaskName = TaskName> = CronOptions<InputOf<Task>> & {
  name: string;
  task: Task;
} & (undefined extends InputOf<Task> ? unknown : { payload: InputOf<Task> });

/** A schedule as it was when it was read. One from code is named after its task. */
export interface Schedule extends Omit<StoredSchedule, 'payload'> {
  payload: unknown;
}

/** Makes and removes schedules at run time, and lists them with those from code. */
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
    definition: ScheduleDefinition<Task>,
    options: TransactionOptions = {},
  ): Promise<Schedule> {
    checkKeys('the schedule', definition, ['name', 'task', ...CRON_KEYS]);
    checkKeys('the options of upsert', options, ['transaction']);
    const name = checkName('A schedule name', definition.name);
    const rule = toCronRule(definition);
    const task = nameOf(definition.task);
    const transaction = this.transactions.find(options);
    let clockAheadMs = 0;
    const params = toDraft(name, definition.task, rule, this.codec).then(async (draft) => {
      const [{ now }] = await this.database.run(readClock, {});
      clockAheadMs = now.getTime() - performance.now();
      return { drafts: draftsParameter([draft], now) };
    });
    const [{ payload, nextRunAt, lastRunAt }] = await this.transactions.write(transaction, {
      write: saveSchedule,
      params,
      afterwards: ([saved]) => {
        // Workers find a later run by themselves, so saving thousands of schedules leaves them in peace.
        const inMs = Date.parse(saved.nextRunAt) - (performance.now() + clockAheadMs);
        if (inMs < 3 * LOOK_INTERVAL_MS) this.wakeUps.announce(SCHEDULES_CHANGED);
      },
    });
    return this.toSchedule({
      name,
      source: 'runtime',
      task,
      expression: rule.timetable.expression,
      timeZone: rule.timetable.timeZone,
      catchUp: rule.catchUp,
      payload,
      nextRunAt: new Date(nextRunAt),
      lastRunAt: lastRunAt === null ? null : new Date(lastRunAt),
    });
  }

  /** Removes a schedule that `upsert` made, but not its jobs. Tells whether there was one. */
  async remove(name: string, options: TransactionOptions = {}): Promise<boolean> {
    checkKeys('the options of remove', options, ['transaction']);
    const call = { write: removeSchedule, params: { name: checkName('A schedule name', name) } };
    return (await this.transactions.write(this.transactions.find(options), call)).length > 0;
  }

  /** Gives every schedule, in order of name. */
  async list(): Promise<Schedule[]> {
    return (await this.database.run(listSchedules, {})).map((row) => this.toSchedule(row));
  }

  private toSchedule(stored: StoredSchedule): Schedule {
    return { ...stored, payload: this.codec.decodeLeniently(stored.payload) };
  }
}
