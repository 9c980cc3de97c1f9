/** Beyond this many, returned objects are left to the garbage collector, so that a burst does not keep its memory. */
const MAX_POOLED = 8192;

/**
 * Keeps objects for reuse. V8 copies every live young object when it collects, so with new objects for each request,
 * pauses and the number of requests in flight would drive each other up.
 */
export class ObjectPool<Item> {
  private readonly items: (Item | undefined)[] = [];
  private size = 0;

  take(): Item | undefined {
    if (this.size === 0) return undefined;
    const item = this.items[--this.size];
    this.items[this.size] = undefined;
    return item;
  }

  /** The caller must not use the item afterwards. */
  keep(item: Item): void {
    if (this.size < MAX_POOLED) this.items[this.size++] = item;
  }
}
