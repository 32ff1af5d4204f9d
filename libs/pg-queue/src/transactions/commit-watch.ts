import type { Database } from '../database/database.js';
import { numberArray } from '../database/statement.js';
import { after } from '../support/deadline.js';
import { detached } from '../support/detached.js';
import { Gate } from '../support/gate.js';
import { findOpenTransactions } from './sql/find-open-transactions.js';

const SOONEST_MS = 2;
const LATEST_MS = 250;

/**
 * Learns when transactions end whose connections the queue cannot see, by asking the server about all
 * of them at once: soon after a write, and less often the longer that they stay open.
 */
export class CommitWatch {
  private readonly open = new Map<string, (() => void)[]>();
  private readonly oneLookAtATime = new Gate(1);
  private newestAt = 0;
  private lookAt = Infinity;
  private cancelTimer: (() => void) | undefined;

  constructor(private readonly database: Database) {}

  /** Calls back once the transaction is over, or if the server cannot say. */
  after(xid: string, callback: () => void): void {
    const callbacks = this.open.get(xid) ?? [];
    this.open.set(xid, callbacks);
    callbacks.push(callback);
    this.newestAt = performance.now();
    if (this.oneLookAtATime.idle) this.lookIn(SOONEST_MS);
  }

  /** Looks a last time, and forgets the transactions that are still open. */
  async flush(): Promise<void> {
    await this.look();
    this.open.clear();
    this.cancelTimer?.();
    this.lookAt = Infinity;
  }

  private lookIn(delayMs: number): void {
    const lookAt = performance.now() + delayMs;
    if (lookAt >= this.lookAt) return;
    this.lookAt = lookAt;
    this.cancelTimer?.();
    this.cancelTimer = detached(() => after(delayMs, () => void this.look()));
  }

  private look(): Promise<void> {
    return this.oneLookAtATime.pass(async () => {
      const startedAt = performance.now();
      await this.callBackEnded();
      this.lookAt = Infinity;
      if (this.open.size === 0) return;
      // A wake-up is late by a quarter of the wait at most, and looks take a third of the time at most.
      const now = performance.now();
      const delayMs = Math.max((now - this.newestAt) / 4, 2 * (now - startedAt), SOONEST_MS);
      this.lookIn(Math.min(delayMs, LATEST_MS));
    });
  }

  private async callBackEnded(): Promise<void> {
    const ended = new Set(this.open.keys());
    if (ended.size === 0) return;
    const stillOpen = await this.database
      .run(findOpenTransactions, { xids: numberArray([...ended]) })
      .catch(() => []);
    for (const { xid } of stillOpen) ended.delete(xid);
    for (const xid of ended) {
      this.open.get(xid)?.forEach((callback) => callback());
      this.open.delete(xid);
    }
  }
}
