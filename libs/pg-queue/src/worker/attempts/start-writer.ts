import { Injectable } from '@nestjs/common';
import { Database } from '../../database/database.js';
import { WakeUps } from '../../notifications/wake-ups.js';
import { Batcher } from '../../support/batcher.js';
import { OutageLog } from '../../support/outage-log.js';
import type { Attempt } from './attempt.js';
import { confirmStarts } from './sql/confirm-starts.js';

interface Start {
  id: string;
  claim: number;
  task: string;
  taskWindowMs: number | null;
  groupWindowMs: number | null;
}

/**
 * Tells the database when rate-limited jobs really started. If that fails they count against the
 * limit for a few seconds too long, which is the safe side.
 */
@Injectable()
export class StartWriter {
  private readonly outage = new OutageLog('record the starts of rate-limited jobs');
  private readonly batcher = new Batcher<Start>((starts) => this.write(starts), {
    maxItems: 1000,
  });

  constructor(
    private readonly database: Database,
    private readonly wakeUps: WakeUps,
  ) {}

  /** An attempt that was given back instead stops counting at once. */
  confirm({ job, policy: { name, limits } }: Attempt, started: boolean): void {
    if (!limits || (limits.rate === null && limits.groupRate === null)) return;
    this.batcher.add({
      id: job.id,
      claim: job.claim,
      task: name,
      taskWindowMs: started ? limits.windowMs : 0,
      groupWindowMs: started ? limits.groupWindowMs : 0,
    });
  }

  /** Resolves once every start so far has been written. */
  flush(): Promise<void> {
    return this.batcher.idle();
  }

  private async write(starts: Start[]): Promise<void> {
    await this.outage.watch(this.database.run(confirmStarts, { starts: JSON.stringify(starts) }));
    // Workers that wait for the window learn that it opens sooner than they were told.
    for (const { task } of starts) this.wakeUps.announce(task);
  }
}
