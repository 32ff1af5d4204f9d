import { setTimeout } from '../support/real-timers.js';

const FIRST_MS = 8;

/** Well within the shortest time for which retention keeps a job that is not marked as watched. */
const LONGEST_MS = 500;

/** Calls back for items after a wait that doubles each round. Items in one round share a timer. */
export class Rechecks<Item> {
  private readonly byDelay = new Map<number, Item[]>();

  constructor(private readonly recheck: (item: Item) => void) {}

  /** Rounds count from 0. The wait is shorter for an item that joins others. */
  add(item: Item, round: number): void {
    const delayMs = Math.min(FIRST_MS * 2 ** round, LONGEST_MS);
    const waiting = this.byDelay.get(delayMs);
    if (waiting) return void waiting.push(item);
    const items = [item];
    this.byDelay.set(delayMs, items);
    setTimeout(() => {
      this.byDelay.delete(delayMs);
      for (const due of items) this.recheck(due);
    }, delayMs).unref();
  }
}
