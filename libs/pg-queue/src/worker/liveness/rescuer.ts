import { Injectable } from '@nestjs/common';
import { Database } from '../../database/database.js';
import { JobEvents } from '../../jobs/job-events.js';
import { WakeUps } from '../../notifications/wake-ups.js';
import { OutageLog, logger } from '../../support/outage-log.js';
import { repeatLog } from '../../support/repeat-log.js';
import { show } from '../../support/text.js';
import { declareDead } from './sql/declare-dead.js';
import { MAX_CRASHES, rescueJobs } from './sql/rescue-jobs.js';

/** A rescue reads the whole backlog. One that has to be repeated rests this many times as long. */
const REST_FACTOR = 5;

/** Returns the jobs of dead processes to the queue. It is safe in any number of processes at once. */
@Injectable()
export class Rescuer {
  private readonly outage = new OutageLog('rescue the jobs of dead processes');
  private restUntil = 0;

  constructor(
    private readonly database: Database,
    private readonly wakeUps: WakeUps,
    private readonly events: JobEvents,
  ) {}

  /** Starts a rescue on behalf of a worker, unless one is running or has just run. */
  rescue(workerId: number): void {
    const startedAt = performance.now();
    if (startedAt < this.restUntil) return;
    this.restUntil = Infinity;
    void this.outage.watch(this.run(workerId)).then(() => {
      this.restUntil =
        performance.now() + Math.min((performance.now() - startedAt) * REST_FACTOR, 5000);
    });
  }

  private async run(workerId: number): Promise<void> {
    for (const { host, pid } of await this.database.run(declareDead, { workerId })) {
      logger.warn(`Process ${pid} on ${show(host)} is gone, so its jobs go back to the queue`);
    }
    const rescued = await this.database.runScan(rescueJobs, { snapshots: this.events.wanted });
    for (const { id, task, state, watched, snapshot, onFailure } of rescued) {
      this.wakeUps.announce(task);
      if (watched) this.wakeUps.jobs.changed(id);
      if (state !== 'failed') continue;
      if (onFailure) this.wakeUps.announce(onFailure);
      const cause = `its process crashed ${MAX_CRASHES} times`;
      const line = `Job ${id} of task ${show(task)} failed for good: ${cause}`;
      repeatLog.add({ level: 'error', task, counted: 'final failures', cause, line });
      this.events.emit('failed', snapshot);
    }
  }
}
