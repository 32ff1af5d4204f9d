import { Injectable } from '@nestjs/common';
import { Database } from '../../database/database.js';
import { WakeUps } from '../../notifications/wake-ups.js';
import { nameOf } from '../../tasks/define-task.js';
import type { TaskName } from '../../tasks/define-task.js';
import { setPaused } from './sql/set-paused.js';

/** Stops and resumes the claims of a task, in every process. */
@Injectable()
export class Pauses {
  constructor(
    private readonly database: Database,
    private readonly wakeUps: WakeUps,
  ) {}

  async set(task: TaskName, paused: boolean): Promise<void> {
    await this.database.run(setPaused, { task: nameOf(task), paused });
    if (!paused) this.wakeUps.announce(nameOf(task));
  }
}
