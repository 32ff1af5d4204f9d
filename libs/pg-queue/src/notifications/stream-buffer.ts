import { Subscription } from 'rxjs';
import { setImmediate } from '../support/real-timers.js';
import { Backlog } from './backlog.js';
import type { NotificationGap } from './notification-item.js';
import { NotificationOverflowError } from './overflow-error.js';

/** What may happen to an item that finds the buffer full. */
export const OVERFLOW_POLICIES = ['drop-oldest', 'drop-newest', 'error', 'pause'] as const;

/** What happens to an item that finds the buffer full. */
export type OverflowPolicy = (typeof OVERFLOW_POLICIES)[number];

/** More than one read of a socket, 64 kB, can hold. */
const MAX_BURST = 10_000;

const DONE = { done: true, value: undefined } as const;

type Step<T> = IteratorResult<T | NotificationGap, undefined>;

/** Lets a consumer pull, at its own pace and in bounded memory, from a source that pushes. */
export class StreamBuffer<T> implements AsyncIterableIterator<T | NotificationGap> {
  /** What feeds the buffer. It is unsubscribed as soon as the buffer takes no more. */
  readonly feed = new Subscription();

  private backlog = new Backlog<T>();
  /**
   * What arrived in this turn of the event loop, behind an item that the consumer was waiting for.
   * One read of a socket brings thousands of items before any consumer can run, and that does not
   * make it slow. So it has the rest of the turn to take them before the policy applies.
   */
  private burst: Backlog<T> | undefined;
  private readonly readers: ((step: Step<T> | Promise<Step<T>>) => void)[] = [];
  private failure: { error: unknown } | undefined;
  private paused = false;

  /** `setReading` stops and resumes the source, under `'pause'`. */
  constructor(
    private readonly capacity: number,
    private readonly overflow: OverflowPolicy,
    private readonly setReading?: (reading: boolean) => void,
  ) {}

  push(item: T): void {
    if (this.burst?.size === MAX_BURST) this.endBurst();
    if (this.feed.closed) return;
    if (this.burst) this.burst.add(item);
    else this.admit(item);
    if (this.readers.length > 0 && !this.burst && this.overflow !== 'pause') {
      this.burst = new Backlog();
      setImmediate(() => this.endBurst());
    }
    this.serveReaders();
  }

  /** Notes that the source may have missed items here. */
  markReconnected(): void {
    this.endBurst();
    if (this.feed.closed) return;
    this.backlog.markReconnected();
    this.serveReaders();
  }

  /** Ends the stream after the items that it holds. */
  end(): void {
    this.feed.unsubscribe();
    this.serveReaders();
  }

  /** Ends the stream with an error, after the items that it holds. */
  fail(error: unknown): void {
    if (!this.feed.closed) this.failure = { error };
    this.end();
  }

  /** Ends the stream now, and forgets what it holds. */
  close(): void {
    this.backlog = new Backlog();
    this.burst = this.failure = undefined;
    this.end();
  }

  next(): Promise<Step<T>> {
    return new Promise((resolve) => {
      this.readers.push(resolve);
      this.serveReaders();
    });
  }

  return(): Promise<Step<T>> {
    this.close();
    return Promise.resolve(DONE);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  private admit(item: T): void {
    if (this.overflow === 'pause') {
      // The rest of a read that is under way still comes, and is kept.
      this.backlog.add(item);
      if (this.backlog.size >= this.capacity) this.setPaused(true);
    } else if (this.backlog.size < this.capacity) {
      this.backlog.add(item);
    } else if (this.overflow === 'drop-oldest') {
      this.backlog.dropOldest();
      this.backlog.add(item);
    } else if (this.overflow === 'drop-newest') {
      this.backlog.markDropped();
    } else if (!this.failure) {
      this.fail(
        new NotificationOverflowError(
          `A consumer of notifications fell behind by more than its buffer of ${this.capacity}`,
        ),
      );
    }
  }

  private endBurst(): void {
    const { burst } = this;
    this.burst = undefined;
    for (let taken = burst?.take(); taken; taken = burst?.take()) this.admit(taken.item as T);
  }

  private serveReaders(): void {
    while (this.readers.length > 0) {
      const taken = this.backlog.take() ?? this.burst?.take();
      if (!taken && !this.feed.closed) break;
      this.readers.shift()?.(taken ? { done: false, value: taken.item } : this.lastStep());
    }
    if (this.paused && this.backlog.size <= this.capacity / 2) this.setPaused(false);
  }

  private lastStep(): Step<T> | Promise<Step<T>> {
    const { failure } = this;
    this.failure = undefined;
    return failure ? Promise.reject(failure.error) : DONE;
  }

  private setPaused(paused: boolean): void {
    this.paused = paused;
    if (!this.feed.closed) this.setReading?.(!paused);
  }
}
