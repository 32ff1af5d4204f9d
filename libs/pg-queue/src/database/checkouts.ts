import type { Client } from 'pg';
import type { DataSource, QueryRunner } from 'typeorm';
import { clearTimeout, setTimeout } from '../support/real-timers.js';

/** Then a spare returns to the pool, which closes connections that stay idle. */
const SPARE_MS = 5000;

/** A connection that has been taken from the pool. */
export interface Checkout {
  runner: QueryRunner;
  /** `pg` has these two methods, though its types do not. */
  client: Client & { ref(): void; unref(): void };
}

/**
 * Takes connections from the pool, and keeps one as a spare between statements. A trip through the
 * pool costs two timers and a tick, and three such trips would lie between an enqueue and its handler.
 */
export class Checkouts {
  private spare: Checkout | undefined;
  private spareTimer: NodeJS.Timeout | undefined;
  private waiting = 0;

  /** `onSpareLost` is called when the spare turns out to have failed, which the pool does not report. */
  constructor(private readonly onSpareLost: () => void) {}

  async take(dataSource: DataSource): Promise<Checkout> {
    const spare = this.takeSpare();
    if (spare?.runner.isReleased) this.onSpareLost();
    else if (spare) return spare;
    const runner = dataSource.createQueryRunner();
    this.waiting++;
    try {
      return { runner, client: (await runner.connect()) as Checkout['client'] };
    } finally {
      this.waiting--;
    }
  }

  /** Only a connection whose work went well may become the spare, and not while others wait for one. */
  giveBack(checkout: Checkout, wentWell: boolean): void {
    if (!wentWell || this.spare || this.waiting > 0) return void checkout.runner.release();
    this.spare = checkout;
    // As in the pool, an idle connection does not keep the process alive.
    checkout.client.unref();
    this.spareTimer =
      this.spareTimer?.refresh() ?? setTimeout(() => this.releaseSpare(), SPARE_MS).unref();
  }

  releaseSpare(): void {
    clearTimeout(this.spareTimer);
    this.spareTimer = undefined;
    void this.takeSpare()?.runner.release();
  }

  private takeSpare(): Checkout | undefined {
    const { spare } = this;
    this.spare = undefined;
    spare?.client.ref();
    return spare;
  }
}
