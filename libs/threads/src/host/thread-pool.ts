import type { BehaviorSubject } from 'rxjs';
import { PgQueueError } from '../../../pg-queue/src/index.js';
import {
  OutageLog,
  backoffMs,
  detached,
  logger,
  pause,
  reasonOf,
  show,
} from '../../../pg-queue/src/internal.js';
import type { Contents } from '../protocol.js';
import { Thread } from './thread.js';
import type { ThreadRecipe } from './thread.js';

/** Who gets a thread next. */
export interface Taker {
  take(thread: Thread): void;
}

/** A thread that dies sooner than this with no job to blame is replaced after a growing pause. */
const STEADY_MS = 10_000;

/** Keeps threads ready, lends them out, and replaces those that end. It is closed only once. */
export class ThreadPool {
  private readonly all = new Set<Thread>();
  /** Those whose module has started. */
  private readonly ready = new Set<Thread>();
  private readonly idle: Thread[] = [];
  private readonly waiting: Taker[] = [];
  private readonly closing = new AbortController();
  private readonly outage: OutageLog;

  /** `readyCount$` is kept at the number of threads that are ready, whether idle or not. */
  constructor(
    private readonly name: string,
    private readonly recipe: ThreadRecipe,
    private readonly readyCount$: BehaviorSubject<number>,
  ) {
    this.outage = new OutageLog(`replace a thread of the pool ${show(name)}`);
  }

  /** Starts one more thread, and gives what it found. `setbacks` counts its ill-fated forerunners. */
  async add(setbacks = 0): Promise<Contents> {
    if (this.closing.signal.aborted) throw this.closing.signal.reason;
    const bornAt = performance.now();
    const thread: Thread = new Thread(this.recipe, (reason) =>
      this.onEnd(thread, reason, performance.now() - bornAt < STEADY_MS ? setbacks + 1 : 1),
    );
    this.all.add(thread);
    try {
      const contents = await thread.start();
      if (!this.all.has(thread)) throw new PgQueueError('The thread ended as soon as it started');
      this.ready.add(thread);
      this.giveBack(thread);
      this.readyCount$.next(this.ready.size);
      return contents;
    } catch (error) {
      thread.end(error as Error);
      throw error;
    }
  }

  /** The worker starts no more calls than there are threads, so a taker waits only if one just died. */
  lend(taker: Taker): void {
    if (this.closing.signal.aborted) throw this.closing.signal.reason;
    const thread = this.idle.pop();
    if (thread) taker.take(thread);
    else this.waiting.push(taker);
  }

  /** For a taker that no longer wants a thread. */
  withdraw(taker: Taker): void {
    remove(this.waiting, taker);
  }

  giveBack(thread: Thread): void {
    if (!this.ready.has(thread)) return;
    const taker = this.waiting.shift();
    if (taker) taker.take(thread);
    else this.idle.push(thread);
  }

  /** Shuts the modules of idle threads down, and ends all threads. Never rejects. */
  async close(): Promise<void> {
    const reason = new PgQueueError('The threads have shut down');
    this.closing.abort(reason);
    const idle = this.idle.splice(0);
    await Promise.all(
      [...this.all].map(async (thread) => {
        if (idle.includes(thread)) await thread.stopModule();
        thread.end(reason);
        await thread.exited();
      }),
    );
  }

  private onEnd(thread: Thread, reason: Error, setbacks: number): void {
    this.all.delete(thread);
    if (!this.ready.delete(thread)) return;
    const wasIdle = remove(this.idle, thread);
    this.readyCount$.next(this.ready.size);
    if (this.closing.signal.aborted) return;
    // Otherwise its job's attempt fails with the reason.
    if (wasIdle) {
      logger.warn(`An idle thread of the pool ${show(this.name)} is replaced. ${reasonOf(reason)}`);
    }
    void detached(() => this.replace(wasIdle ? setbacks : 0));
  }

  private async replace(setbacks: number): Promise<void> {
    const { signal } = this.closing;
    for (; ; setbacks++) {
      if (setbacks > 0) await pause(backoffMs(setbacks, 250, 30_000), signal);
      try {
        await this.add(setbacks);
        return this.outage.succeeded();
      } catch (error) {
        if (signal.aborted) return;
        this.outage.failed(error);
      }
    }
  }
}

function remove<Item>(items: Item[], item: Item): boolean {
  const place = items.indexOf(item);
  if (place >= 0) items.splice(place, 1);
  return place >= 0;
}
