/** What to do about a write that fails. */
export interface Refusals<Item> {
  /** Whether one item may have caused this error, so that the others could do without it. */
  mayBeOneItem(error: unknown): boolean;
  /** Gets an item that is refused even alone, or a whole part that failed for another reason. */
  onFailure(items: Item[], error: unknown): void;
}

/**
 * Writes items together. If one of them gets the write refused, it writes each half in turn, so that
 * the item fails alone and the order is kept. `write` must be all or nothing.
 */
export async function writeHalving<Item>(
  items: Item[],
  write: (items: Item[]) => Promise<unknown>,
  refusals: Refusals<Item>,
): Promise<void> {
  try {
    await write(items);
  } catch (error) {
    if (items.length === 1 || !refusals.mayBeOneItem(error))
      return refusals.onFailure(items, error);
    const half = Math.ceil(items.length / 2);
    await writeHalving(items.slice(0, half), write, refusals);
    await writeHalving(items.slice(half), write, refusals);
  }
}
