import { Injectable } from '@nestjs/common';
import type { Observable } from 'rxjs';
import { InvalidOptionError } from '../support/errors.js';
import { show } from '../support/text.js';
import type { HandlerSpec } from './callee.js';
import type { TaskHandler } from './task-handler.js';

/** Handlers that run somewhere else, such as in threads, and have a pool to themselves. */
export interface HandlerSource {
  readonly pool: string;
  /** How many calls could run now. It emits at once, and before a call ends that has cost a slot. */
  readonly usableSlots$: Observable<number>;
  /** Gets ready to run its handlers, and gives them. */
  open(): Promise<HandlerSpec[]>;
  /** Never rejects. It may be opened again. */
  close(): Promise<void>;
}

/** The app's sources of handlers. They cost something to open, so that waits until a worker needs them. */
@Injectable()
export class HandlerSources {
  private readonly byPool = new Map<string | undefined, HandlerSource>();
  private readonly openings = new Map<HandlerSource, Promise<void>>();

  add(source: HandlerSource): void {
    this.byPool.set(source.pool, source);
  }

  of(pool: string | undefined): HandlerSource | undefined {
    return this.byPool.get(pool);
  }

  /** Opens each source once, and passes its handlers on. If one fails, those opened with it close. */
  async open(take: (specs: HandlerSpec[]) => Promise<void>): Promise<void> {
    const closed = [...this.byPool.values()].filter((source) => !this.openings.has(source));
    const opening = this.openTogether(closed, take);
    for (const source of closed) this.openings.set(source, opening);
    await Promise.all(this.openings.values());
  }

  /** Gives up those that are not open, as when the lazy load that brought them has failed. */
  forgetClosed(): void {
    for (const [pool, source] of this.byPool)
      if (!this.openings.has(source)) this.byPool.delete(pool);
  }

  async close(sources: Iterable<HandlerSource> = this.byPool.values()): Promise<void> {
    await Promise.all([...sources].map((source) => source.close()));
  }

  /** Throws unless a source's pool has that source's handlers, and no others. */
  checkPoolOf({ policy, label, callee }: TaskHandler): void {
    if (callee.pool === policy.pool) return;
    if (callee.pool !== undefined) {
      throw new InvalidOptionError(
        `The handler ${label} cannot be in the pool ${show(policy.pool)}, as its threads are the pool ${show(callee.pool)}. The option "pool" of PgQueueThreadsModule names that.`,
      );
    }
    if (!this.byPool.has(policy.pool)) return;
    throw new InvalidOptionError(
      `The handler ${label} cannot be in the pool ${show(policy.pool)}, which is one of threads. To run it there, provide it in the module that they start.`,
    );
  }

  private async openTogether(
    sources: HandlerSource[],
    take: (specs: HandlerSpec[]) => Promise<void>,
  ): Promise<void> {
    try {
      await take((await Promise.all(sources.map((source) => source.open()))).flat());
    } catch (error) {
      await this.close(sources);
      for (const source of sources) this.openings.delete(source);
      throw error;
    }
  }
}
