import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { isDenied, isReadOnly } from '../database/sql-errors.js';
import { countJobs } from './sql/count-jobs.js';
import type { TaskStats } from './sql/count-jobs.js';
import { lockTotals, recountJobs } from './sql/recount-jobs.js';

/** Counts jobs without reading the history, except once: for those that ended before counting began. */
@Injectable()
export class JobCounter {
  private recounting: Promise<void> | undefined;

  constructor(private readonly database: Database) {}

  async stats(): Promise<TaskStats[]> {
    const [first] = await this.database.runAside(countJobs, { scan: false });
    if (first.counted) return first.stats;
    await (this.recounting ??= this.recount().finally(() => (this.recounting = undefined)));
    return (await this.database.runAside(countJobs, { scan: true }))[0].stats;
  }

  private async recount(): Promise<void> {
    const { names } = this.database;
    try {
      await this.database.transaction(async (manager) => {
        await manager.query(lockTotals(names));
        await manager.query(recountJobs(names));
      });
    } catch (error) {
      // Who may only read has to scan, until somebody else has counted.
      if (!isDenied(error) && !isReadOnly(error)) throw error;
    }
  }
}
