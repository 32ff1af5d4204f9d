import type { Client } from 'pg';
import type { DataSource, QueryRunner } from 'typeorm';

/** Then a spare returns to the pool, which closes connections that stay idle. */
const SPARE_MS = 5000;

/** A connection that has been taken from the pool. */
export interface Lease {
  runner: QueryRunner;
  /** `pg` has these two methods, though its types do not. */
  client: Client & { ref(): void; unref(): void };
}

/**
 * Takes connections from the pool, and keeps one as a spare between statements. A trip through the
 * pool costs two timers and a tick, which came to 6% of the time that an idle queue takes to start a job.
 */
export class Leases {
  private spare: Lease | undefined;
  private spareTimer: NodeJS.Timeout | undefined;
  private waiting = 0;

  /** `onSpareLost` is called when the spare turns out to have failed, which the pool does not report. */
  constructor(private readonly onSpareLost: () => void) {}

  async take(dataSource: DataSource): Promise<Lease> {
    const spare = this.takeSpare();
    if (spare?.runner.isReleased) this.onSpareLost();
    else if (spare) return spare;
    const runner = dataSource.createQueryRunner();
    this.waiting++;
    try {
      return { runner, client: (await runner.connect()) as Lease['client'] };
    } finally {
      this.waiting--;
    }
  }

  /** Only a connection whose work went well may become the spare, and not while others wait for one. */
  giveBack(lease: Lease, wentWell: boolean): void {
    if (!wentWell || this.spare || this.waiting > 0) return void lease.runner.release();
    this.spare = lease;
    // As in the pool, an idle connection does not keep the process alive.
    lease.client.unref();
    this.spareTimer =
      this.spareTimer?.refresh() ?? setTimeout(() => this.releaseSpare(), SPARE_MS).unref();
  }

  releaseSpare(): void {
    clearTimeout(this.spareTimer);
    this.spareTimer = undefined;
    void this.takeSpare()?.runner.release();
  }

  private takeSpare(): Lease | undefined {
    const { spare } = this;
    this.spare = undefined;
    spare?.client.ref();
    return spare;
  }
}
