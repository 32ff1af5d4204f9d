import { Injectable } from '@nestjs/common';
import { Database } from '../../database/database.js';
import { WakeUps } from '../../notifications/wake-ups.js';
import { Batcher } from '../../support/batcher.js';
import { OutageLog } from '../../support/outage-log.js';
import type { Attempt } from './attempt.js';
import { announceRoom } from './block.js';
import type { Block } from './block.js';
import { confirmStarts } from './sql/confirm-starts.js';

/**
 * Tells the database when rate-limited jobs really started. If that fails they count against the
 * limit for a few seconds too long, which is the safe side.
 */
@Injectable()
export class StartWriter {
  private readonly outage = new OutageLog('record the starts of rate-limited jobs');
  private readonly batcher = new Batcher<Block<Attempt>>((blocks) => this.write(blocks), {
    maxItems: 1000,
  });

  constructor(
    private readonly database: Database,
    private readonly wakeUps: WakeUps,
  ) {}

  /** Notes whether an attempt started, once. One that ends without having started stops counting. */
  confirm(attempt: Attempt, started: boolean): void {
    const { block } = attempt;
    if (!block?.counted || attempt.counted) return;
    attempt.counted = true;
    if (started) block.started++;
    if (--block.unstarted === 0) this.batcher.add(block);
  }

  /** Resolves once every start so far has been written. */
  flush(): Promise<void> {
    return this.batcher.idle();
  }

  private async write(blocks: Block<Attempt>[]): Promise<void> {
    const rows = blocks.map(({ counted, task, group, pool, started }) => ({
      ...counted,
      task,
      group,
      pool,
      started,
    }));
    await this.outage.watch(this.database.run(confirmStarts, { blocks: JSON.stringify(rows) }));
    // Workers that wait for the window learn that it opens sooner than they were told.
    for (const block of blocks) announceRoom(this.wakeUps, block);
  }
}
