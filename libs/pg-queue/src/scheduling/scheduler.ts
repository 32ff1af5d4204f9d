import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { WakeUps } from '../notifications/wake-ups.js';
import { succeedsWithin } from '../support/deadline.js';
import type { TaskHandler } from '../tasks/task-handler.js';
import { TaskRegistry } from '../tasks/task-registry.js';
import { draftOf, readRelease } from './release.js';
import { SchedulingSettings, Ticker } from './ticker.js';

/** How long a worker that starts or stops waits for the database on behalf of schedules. */
const PATIENCE_MS = 2000;

/** Fires schedules for as long as the worker runs. It is safe in any number of processes at once. */
@Injectable()
export class Scheduler {
  private readonly startedAt = Date.now();
  private ticker: Ticker | undefined;

  constructor(
    private readonly settings: SchedulingSettings,
    private readonly registry: TaskRegistry,
    private readonly codec: PayloadCodec,
    private readonly database: Database,
    private readonly wakeUps: WakeUps,
  ) {}

  /**
   * Begins with the handlers as they are now, so call it again when they change. Rejects if the
   * payload of a `cron` option cannot be used, or the queue cannot be opened.
   */
  async start(): Promise<void> {
    const release = await readRelease(this.registry, this.codec, this.startedAt);
    await this.database.open();
    const previous = this.ticker;
    this.ticker = new Ticker(release, this.settings, this.database, this.wakeUps);
    await succeedsWithin(this.ticker.looked, PATIENCE_MS);
    // Only now, or for a moment nobody would stand for the schedules, and others would retire them.
    if (previous) await succeedsWithin(previous.stop(), PATIENCE_MS);
  }

  /** Rejects if the payload of a `cron` option cannot be used. */
  async check(handlers: readonly TaskHandler[]): Promise<void> {
    await Promise.all(handlers.map((handler) => draftOf(handler, this.codec)));
  }

  /** Never rejects. If the database is not told, this process's say ends with its lease. */
  async stop(): Promise<void> {
    const { ticker } = this;
    this.ticker = undefined;
    if (ticker) await succeedsWithin(ticker.stop(), PATIENCE_MS);
  }
}
