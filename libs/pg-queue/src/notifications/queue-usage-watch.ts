import type { Database } from '../database/database.js';
import { logger } from '../support/outage-log.js';
import { Routine } from '../support/routine.js';
import { show } from '../support/text.js';
import { NotificationOverflowError } from './overflow-error.js';
import { queueUsage } from './sql/queue-usage.js';

const CHECK_INTERVAL_MS = 200;
const ASLEEP_MS = 3_600_000;
const WARN_AT = 0.25;
/** Leaves as much again for what is sent between two checks. PostgreSQL starts to warn here too. */
const GIVE_UP_AT = 0.5;

/**
 * Keeps a paused stream from harming others. What it has not read stays in a queue that the whole
 * server shares, and once that is full every commit that notifies fails.
 */
export class QueueUsageWatch {
  private readonly checks = new Routine(
    'check the notification queue of the server',
    CHECK_INTERVAL_MS,
    () => this.check(),
  );
  private paused = false;
  /** A consumer that is only slow pauses and resumes many times between two checks. */
  private pausedSinceCheck = false;
  private asleep = true;
  private warned = false;

  constructor(
    private readonly database: Database,
    private readonly channel: string,
    private readonly giveUp: (error: NotificationOverflowError) => void,
  ) {}

  setPaused(paused: boolean): void {
    this.paused = paused;
    this.pausedSinceCheck ||= paused;
    if (!paused || !this.asleep) return;
    this.asleep = false;
    this.checks.runNow();
  }

  stop(): void {
    void this.checks.stop();
  }

  private async check(): Promise<number> {
    this.asleep = !this.pausedSinceCheck;
    if (this.asleep) return ASLEEP_MS;
    this.pausedSinceCheck = this.paused;
    const [{ usage }] = await this.database.run(queueUsage, {});
    this.judge(usage);
    return CHECK_INTERVAL_MS;
  }

  private judge(usage: number): void {
    const situation =
      `The server's notification queue is ${Math.floor(usage * 100)}% full, ` +
      `and a stream of ${show(this.channel)} with overflow 'pause' is behind.`;
    if (usage >= GIVE_UP_AT) {
      const message = `${situation} It was ended, because a full queue fails every commit that notifies.`;
      // The consumer may be stuck, and never come to see the error.
      logger.error(message);
      this.giveUp(new NotificationOverflowError(message));
    } else if (usage >= WARN_AT && !this.warned) {
      logger.warn(`${situation} It will be ended at ${GIVE_UP_AT * 100}%.`);
    }
    this.warned = usage >= WARN_AT;
  }
}
