import { detached } from './detached.js';
import { setImmediate } from './real-timers.js';

/** How much one batch may hold. A single item that is heavier still goes, alone. */
export interface BatchLimits<Item> {
  maxItems: number;
  /** Both are left out for items that are always small. */
  maxBytes?: number;
  bytesOf?: (item: Item) => number;
}

/**
 * Writes items in batches without ever waiting for one to fill: one write is in flight, and what
 * arrives meanwhile goes in the next.
 */
export class Batcher<Item> {
  private readonly waiting: Item[] = [];
  private draining: Promise<void> | undefined;

  /** `write` reports failures through its items, and must not reject. */
  constructor(
    private readonly write: (batch: Item[]) => Promise<void>,
    private readonly limits: BatchLimits<Item>,
  ) {}

  add(item: Item): void {
    this.waiting.push(item);
    this.draining ??= detached(() => this.drain());
  }

  /** Resolves once nothing is waiting or in flight. */
  async idle(): Promise<void> {
    await this.draining;
  }

  private async drain(): Promise<void> {
    do {
      // Callers that the last write released get to add their next item before the batch leaves.
      await new Promise(setImmediate);
      await this.write(this.takeBatch());
    } while (this.waiting.length > 0);
    this.draining = undefined;
  }

  private takeBatch(): Item[] {
    const { maxItems, maxBytes = Infinity, bytesOf = () => 0 } = this.limits;
    const available = Math.min(maxItems, this.waiting.length);
    let count = 1;
    let bytes = bytesOf(this.waiting[0]);
    while (count < available && (bytes += bytesOf(this.waiting[count])) <= maxBytes) count++;
    return this.waiting.splice(0, count);
  }
}
