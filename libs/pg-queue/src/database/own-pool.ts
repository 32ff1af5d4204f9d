import pg from 'pg';
import type { PoolClient } from 'pg';

type Connected = Parameters<pg.Pool['connect']>[0];

/** A pool that hands out idle connections even when a test has faked `process.nextTick`. */
export class OwnPool extends pg.Pool {
  override connect(): Promise<PoolClient>;
  override connect(callback: Connected): void;
  override connect(callback?: Connected): Promise<PoolClient> | void {
    // The pool does the same on the next tick. Whichever comes second finds nothing to do.
    void Promise.resolve().then(() => (this as { _pulseQueue?(): void })._pulseQueue?.());
    return callback ? super.connect(callback) : super.connect();
  }
}
