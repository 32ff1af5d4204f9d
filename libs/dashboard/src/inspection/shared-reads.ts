import { detached, succeedsWithin } from '../../../pg-queue/src/internal.js';

/** How long a caller waits for a read before it makes do with the one before. */
const PATIENCE_MS = 150;

/** A read that takes longer than this is costly. */
const CHEAP_MS = 100;

/** A costly read rests this many times its duration, so watching a queue takes little from it. */
const REST_FACTOR = 10;

const MAX_KEYS = 50;

/** What a read gave. */
export interface Reading<T> {
  /** Undefined until the first read has ended. */
  value: T | undefined;
  /** Since the read that gave the value began. */
  ageMs: number;
  /** Whether a newer value is on its way. */
  underWay: boolean;
}

/** One question, whose answer all who ask it share. */
class SharedRead<T> {
  private last: { value: T; beganAt: number; tookMs: number } | undefined;
  private failure: { error: unknown } | undefined;
  private running: Promise<void> | undefined;
  private restUntil = 0;
  private outdated = false;

  constructor(private readonly work: () => Promise<T>) {}

  async get(): Promise<Reading<T>> {
    const worthWaiting = this.outdated || (this.last?.tookMs ?? 0) < PATIENCE_MS;
    if (this.outdated || performance.now() >= this.restUntil) {
      this.running ??= detached(() => this.run()).finally(() => (this.running = undefined));
    }
    if (this.running && worthWaiting) await succeedsWithin(this.running, PATIENCE_MS);
    if (this.failure) throw this.failure.error;
    return {
      value: this.last?.value,
      ageMs: this.last ? performance.now() - this.last.beganAt : 0,
      underWay: this.running !== undefined,
    };
  }

  outdate(): void {
    this.outdated = true;
  }

  /** Never rejects, since nobody may be waiting any more. */
  private async run(): Promise<void> {
    try {
      do {
        this.outdated = false;
        const beganAt = performance.now();
        const value = await this.work();
        const tookMs = performance.now() - beganAt;
        this.last = { value, beganAt, tookMs };
        this.failure = undefined;
        this.restUntil = tookMs > CHEAP_MS ? performance.now() + REST_FACTOR * tookMs : 0;
      } while (this.outdated);
    } catch (error) {
      this.failure = { error };
      this.restUntil = 0;
    }
  }
}

/**
 * Answers promptly from reads that may be slow, as counts beside a huge backlog and searches that no
 * index serves are. A cheap read is simply waited for. A costly one goes
 * on in the background, and callers get the last value with its age. Nothing runs unless asked for.
 */
export class SharedReads {
  private readonly reads = new Map<string, SharedRead<unknown>>();

  /** Callers that give the same key must mean the same work. */
  get<T>(key: string, work: () => Promise<T>): Promise<Reading<T>> {
    const read = (this.reads.get(key) ?? new SharedRead(work)) as SharedRead<T>;
    // A Map keeps its order, so this leaves the least recently used key first.
    this.reads.delete(key);
    this.reads.set(key, read);
    if (this.reads.size > MAX_KEYS) this.reads.delete(this.reads.keys().next().value as string);
    return read.get();
  }

  /** Makes every read start over when it is next asked for, because the jobs were changed. */
  outdate(): void {
    for (const read of this.reads.values()) read.outdate();
  }
}
